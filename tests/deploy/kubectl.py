"""A stand-in for kubectl. Its cluster is the folder $CLUSTER, and its volume a folder in that."""

import os
import subprocess
import sys
from pathlib import Path

cluster, real = Path(os.environ["CLUSTER"]), Path(sys.executable).with_name("kubectl")
verb, *words = sys.argv[1:]
if verb == "kustomize":
    os.execv(real, [real, verb, *words])
elif verb == "apply":
    import yaml

    if words[0] == "--kustomize":
        text = subprocess.check_output([real, "kustomize", words[1]], text=True)
    else:
        text = Path(words[1]).read_text() if words[0] == "--filename" else sys.stdin.read()
    for resource in yaml.safe_load_all(text):
        path = cluster / resource["kind"].lower() / resource["metadata"]["name"]
        path.parent.mkdir(exist_ok=True)
        path.write_text(yaml.dump(resource))
elif verb == "get" and (cluster / words[0]).is_file():
    print(words[0])
elif verb == "delete":
    (cluster / words[0]).unlink(missing_ok=True)
elif verb == "exec":
    assert (cluster / words[words.index("--") - 1]).exists()
    sys.exit(subprocess.call(words[words.index("--") + 1 :], cwd=cluster / "volume"))
