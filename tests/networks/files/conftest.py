import pytest

from sweep.errors import InputError
from sweep.networks.files import FileOptions, read_network


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as a file of the given name."""
    folder = tmp_path_factory.mktemp("networks")

    def read(content, name="net.txt", **options):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_network(path, FileOptions(**options))

    return read


@pytest.fixture(scope="session")
def links(read):
    """The links of a file as text: `a-b b-c`, or with weights `a-b:0.5 b-c:2`."""

    def links(*arguments, **options):
        network = read(*arguments, **options).network
        names = range(network.nodes) if network.names is None else network.names
        weights = [""] * network.links
        if network.weights is not None:
            weights = [f":{weight:g}" for weight in network.weights]
        ends = zip(network.source, network.target, weights, strict=True)
        return " ".join(f"{names[i]}-{names[j]}{weight}" for i, j, weight in ends)

    return links


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused."""

    def refusal(*arguments, **options):
        with pytest.raises(InputError) as error:
            read(*arguments, **options)
        return str(error.value)

    return refusal
