apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, job.yaml]
components: [../image]
patches:
  # A policy of its own, which stays when the service or another sweep is deleted.
  - target: {kind: NetworkPolicy}
    patch: |
      - {op: replace, path: /metadata/name, value: sweep-example}
