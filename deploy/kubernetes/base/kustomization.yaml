apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [network-policy.yaml, volume.yaml]
configMapGenerator:
  - name: sweep-config
    files: [sweep.toml]
  - name: sweep-store
    literals: [STORE=/results/sweep.zarr]
generatorOptions:
  # kustomize cannot follow renamed maps into the operator's resources.
  disableNameSuffixHash: true
