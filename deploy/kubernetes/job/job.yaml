# The runner is a bare pod: after an eviction, delete and apply this again to resume.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: sweep-once
  labels: {app.kubernetes.io/part-of: sis-sweep}
spec:
  job:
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
          envFrom:
            - configMapRef: {name: sweep-store}
            - secretRef: {name: sweep-s3, optional: true}
          volumeMounts:
            - {name: config, mountPath: /config}
            - {name: results, mountPath: /results}
  cluster:
    spec:
      scheduler:
        spec:
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
          containers:
            - name: scheduler
              image: sis-sweep:0.1.0
              command: [dask, scheduler, --no-dashboard]
              resources:
                requests: {cpu: "1", memory: 1Gi}
                limits: {memory: 1Gi}
              ports:
                - {name: tcp-comm, containerPort: 8786}
                - {name: http-dashboard, containerPort: 8787}
              env:
                # The operator's autoscaler asks the scheduler through this API.
                - name: DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES
                  value: '["distributed.http.health", "distributed.http.scheduler.api"]'
              readinessProbe:
                httpGet: {port: http-dashboard, path: /health}
        service:
          type: ClusterIP
          selector: {dask.org/cluster-name: sweep-once, dask.org/component: scheduler}
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm}
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard}
      worker:
        replicas: 4
        spec:
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
          containers:
            - name: worker
              image: sis-sweep:0.1.0
              command: [dask, worker, --nthreads, "1", --memory-limit, 2GiB, --name, $(DASK_WORKER_NAME), --no-dashboard]
              resources:
                requests: {cpu: "1", memory: 2Gi}
                limits: {memory: 2Gi}
