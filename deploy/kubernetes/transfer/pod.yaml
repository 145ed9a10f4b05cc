# Holds the volume open while sweeps.py copies files to it or from it.
apiVersion: v1
kind: Pod
metadata:
  name: sweep-example
  labels: {app.kubernetes.io/part-of: sis-sweep, sis-sweep/volume: results}
spec:
  automountServiceAccountToken: false
  securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
  restartPolicy: Never
  terminationGracePeriodSeconds: 1
  # Only one node at a time can mount the volume.
  affinity:
    podAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        - labelSelector: {matchLabels: {sis-sweep/volume: results}}
          topologyKey: kubernetes.io/hostname
  volumes:
    - {name: results, persistentVolumeClaim: {claimName: sweep-results}}
  containers:
    - name: transfer
      image: sis-sweep
      command: [sleep, 12h]
      workingDir: /results
      resources:
        requests: {cpu: 100m, memory: 128Mi}
        limits: {memory: 256Mi}
      volumeMounts:
        - {name: results, mountPath: /results}
