# sweeps.py puts the sweep's name in place of `example`.
apiVersion: batch/v1
kind: Job
metadata:
  name: sweep-example
  labels: {app.kubernetes.io/part-of: sis-sweep}
spec:
  backoffLimit: 3
  podFailurePolicy:
    rules:
      # An eviction costs no try; the next pod resumes the store.
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      # What was refused would be refused again.
      - action: FailJob
        onExitCodes: {containerName: driver, operator: In, values: [2]}
  template:
    metadata:
      labels:
        app.kubernetes.io/part-of: sis-sweep
        sis-sweep/driver: sweep-example
        sis-sweep/volume: results
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
      restartPolicy: Never
      # Only one node at a time can mount the volume.
      affinity:
        podAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - labelSelector: {matchLabels: {sis-sweep/volume: results}}
              topologyKey: kubernetes.io/hostname
      volumes:
        - {name: results, persistentVolumeClaim: {claimName: sweep-results}}
      containers:
        - name: driver
          image: sis-sweep
          command: [sweep, run, inputs/example/sweep.toml, --store, example.zarr]
          workingDir: /results
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          env:
            - {name: DASK_SCHEDULER_ADDRESS, value: "tcp://sweep-scheduler:8786"}
          envFrom:
            - secretRef: {name: sweep-s3, optional: true}
          volumeMounts:
            - {name: results, mountPath: /results}
