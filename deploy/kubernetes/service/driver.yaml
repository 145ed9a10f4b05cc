apiVersion: batch/v1
kind: Job
metadata:
  name: sweep-driver
  labels: {app.kubernetes.io/part-of: sis-sweep}
spec:
  backoffLimit: 10
  # An eviction costs no try; the next pod resumes the store.
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
  template:
    metadata:
      labels: {app.kubernetes.io/part-of: sis-sweep}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
      restartPolicy: Never
      volumes:
        - {name: config, configMap: {name: sweep-config}}
        - {name: results, persistentVolumeClaim: {claimName: sweep-results}}
      containers:
        - name: driver
          image: sis-sweep:0.1.0
          command: [sweep, run, /config/sweep.toml, --store, $(STORE)]
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          env:
            - {name: DASK_SCHEDULER_ADDRESS, value: "tcp://sweep-scheduler:8786"}
          envFrom:
            - configMapRef: {name: sweep-store}
            - secretRef: {name: sweep-s3, optional: true}
          volumeMounts:
            - {name: config, mountPath: /config}
            - {name: results, mountPath: /results}
