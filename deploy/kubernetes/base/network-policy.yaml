# A Dask scheduler runs any code sent to it, so only these pods and the operator may connect.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sis-sweep
  labels: {app.kubernetes.io/part-of: sis-sweep}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/part-of: sis-sweep}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/part-of: sis-sweep}
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
