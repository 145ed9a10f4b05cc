# In no kustomization, so that no `kubectl delete -k` can take the results with it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: sweep-results
  labels: {app.kubernetes.io/part-of: sis-sweep}
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
