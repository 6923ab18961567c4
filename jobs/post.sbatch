#!/bin/bash
# Post-process a run in parallel, once the job that makes it has finished.
#
#     run=$(sbatch --parsable jobs/taylor-green.sbatch)
#     sbatch --dependency=afterok:"$run" jobs/post.sbatch runs/taylor-green-256
#
# A job keeps its id when it is requeued, so this one waits for the end of the whole run.
# Further arguments name the `parales post` commands to run, in place of the list below.
#SBATCH --job-name=post
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --time=1:00:00
#SBATCH --output=parales-%j.out
#SBATCH --kill-on-invalid-dep=yes

set -e
export OMP_NUM_THREADS=1
# After a TERM, Open MPI 4 would give the ranks one second to write their checkpoint.
export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-10}
launcher=${PARALES_LAUNCHER:-mpirun}    # mpirun or srun
launch=("$launcher" -n "$SLURM_NTASKS")
parales=(parales)

run=${1:?give the run folder: sbatch jobs/post.sbatch RUN}
shift
[[ $# -gt 0 ]] || set -- dissipation spectrum qcriterion export report
for what in "$@"; do
    "${launch[@]}" "${parales[@]}" post "$what" "$run"
done
