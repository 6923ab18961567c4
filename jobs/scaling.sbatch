#!/bin/bash
# Strong scaling: the same 50 steps on all the ranks of the job, then on half as many, and so on.
#
#     sbatch jobs/scaling.sbatch
#     sbatch --nodes=16 --ntasks=512 jobs/scaling.sbatch --set mesh.elements=512
#
# Arguments go to `parales run`. FEWEST in the environment is the smallest rank count to try.
# The table ends up in scaling.csv. It times the steps alone, without set-up and output.
#SBATCH --job-name=scaling
#SBATCH --nodes=4
#SBATCH --ntasks=128
#SBATCH --time=1:00:00
#SBATCH --output=parales-%j.out
#SBATCH --exclusive

set -e
export OMP_NUM_THREADS=1
# After a TERM, Open MPI 4 would give the ranks one second to write their checkpoint.
export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-10}
launcher=${PARALES_LAUNCHER:-mpirun}    # mpirun or srun
launch=("$launcher" -n "$SLURM_NTASKS")
parales=(parales)

case=${CASE:-taylor-green}
out=${OUT:-runs/scaling-$SLURM_JOB_ID}
options=(--set mesh.elements=256 --set time.step=0.002 --set time.end=0.1
         --set 'output.snapshots=[]' "$@")

mkdir -p -- "$out"
echo "ranks,seconds_per_step" > "$out/scaling.csv"
for ((ranks = SLURM_NTASKS; ranks >= ${FEWEST:-1}; ranks /= 2)); do
    "$launcher" -n "$ranks" "${parales[@]}" run "$case" --out="$out/ranks-$ranks" \
        --fresh "${options[@]}"
    python3 -c '
import json, sys
summary = json.load(open(sys.argv[1]))
apart = ("setup", "snapshots", "checkpoints")
seconds = sum(spent for name, spent in summary["timers"].items() if name not in apart)
print(summary["ranks"], seconds / summary["steps"], sep=",")
' "$out/ranks-$ranks/summary.json" >> "$out/scaling.csv"
done
cat -- "$out/scaling.csv"
