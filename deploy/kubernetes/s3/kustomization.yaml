apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
# The credentials come from the Secret `sweep-s3`, and reach the driver alone.
resources: [../service]
configMapGenerator:
  - name: sweep-store
    behavior: replace
    literals: ["STORE=s3://my-bucket/sweep.zarr"]
generatorOptions:
  disableNameSuffixHash: true
patches:
  - target: {kind: Job, name: sweep-driver}
    patch: |
      - {op: replace, path: /spec/template/spec/volumes/1, value: {name: results, emptyDir: {}}}
