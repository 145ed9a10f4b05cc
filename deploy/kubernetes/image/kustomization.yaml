apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
# The one place that names the image. Give the name and the tag that you pushed.
images:
  - name: sis-sweep
    newName: sis-sweep
    newTag: 0.2.0
