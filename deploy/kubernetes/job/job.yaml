# sweeps.py puts the sweep's name in place of `example`.
# The runner is a bare pod: after an eviction, submit the sweep again to resume it.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: sweep-example
  labels: {app.kubernetes.io/part-of: sis-sweep}
spec:
  job:
    metadata:
      labels: {sis-sweep/driver: sweep-example, sis-sweep/volume: results}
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
          envFrom:
            - secretRef: {name: sweep-s3, optional: true}
          volumeMounts:
            - {name: results, mountPath: /results}
  cluster:
    spec:
      scheduler:
        spec:
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
          containers:
            - name: scheduler
              image: sis-sweep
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
          selector: {dask.org/cluster-name: sweep-example, dask.org/component: scheduler}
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
              image: sis-sweep
              command: [dask, worker, --nthreads, "1", --memory-limit, 2GiB, --name, $(DASK_WORKER_NAME), --no-dashboard]
              resources:
                requests: {cpu: "1", memory: 2Gi}
                limits: {memory: 2Gi}
