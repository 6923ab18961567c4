newest_checkpoint() {
    local checkpoints=("$out"/checkpoints/*.h5)
    ls -id -- "${checkpoints[-1]}" 2>/dev/null || true
}
before=$(newest_checkpoint)

# The same command resumes, so --fresh holds only until this job has a checkpoint of its own.
# The restart count cannot tell that: it also rises when a node fails before the script has run.
marker=$out/.fresh
arguments=()
for argument in "${options[@]}"; do
    if [[ $argument == --fresh ]]; then
        if [[ ${SLURM_RESTART_COUNT:-0} == 0 ]] || ! grep -qs "^$SLURM_JOB_ID:" -- "$marker"; then
            mkdir -p -- "$out"
            echo "$SLURM_JOB_ID:$before" > "$marker"
            sync -- "$marker" || true
        fi
        [[ $(< "$marker") == "$SLURM_JOB_ID:$before" ]] || continue
    fi
    arguments+=("$argument")
done

# A launcher passes USR1 on to the ranks. Intel's mpirun is a shell script around the launcher,
# which USR1 would kill, so the signal goes to the children of any shell that does not catch it.
warn() {
    local caught status
    caught=$(sed -n 's/^SigCgt:\s*//p' "/proc/$1/status")
    if [[ $(readlink "/proc/$1/exe") == *sh ]] && ((!(0x$caught >> ($(kill -l USR1) - 1) & 1))); then
        for status in $(grep -ls "^PPid:\s*$1$" /proc/[0-9]*/status); do
            warn "${status//[^0-9]/}"
        done
    else
        kill -USR1 "$1"
    fi
}

# scancel sends TERM to every process, and a launcher that hears it kills its ranks before they
# have saved. So it starts with TERM blocked, and ignored too, which is what holds for a script.
deaf=(env --block-signal=TERM --ignore-signal=TERM)
"${deaf[@]}" true 2>/dev/null || deaf=(perl -MPOSIX -e '
    $SIG{TERM} = "IGNORE"; sigprocmask(SIG_BLOCK, POSIX::SigSet->new(SIGTERM)); exec {$ARGV[0]} @ARGV')
"${deaf[@]}" true 2>/dev/null || deaf=(env)

# SLURM warns only this shell, which sees a signal only while it waits for a background job.
cancelled=
"${deaf[@]}" "${launch[@]}" "${parales[@]}" run "$case" --out="$out" "${arguments[@]}" &
child=$!
trap 'signalled=yes; warn "$child" 2>/dev/null || true' USR1
trap 'signalled=yes; cancelled=yes; warn "$child" 2>/dev/null || true' TERM
signalled=yes
while [[ $signalled ]]; do
    signalled= status=0
    wait "$child" || status=$?
done

# Status 75 is "stopped early with a checkpoint". Anything else has finished or failed.
[[ $status != 0 ]] || rm -f -- "$marker"
[[ $status == 75 ]] || exit "$status"
if [[ $cancelled ]] || ! grep -Eq '"stop_reason": "(SIGUSR1|SLURM limit|walltime)"' -- "$out/summary.json"; then
    echo "Stopped on request, so not requeued. Submit the job again to continue."
elif [[ $(newest_checkpoint) == "$before" ]]; then
    echo "No progress since the last checkpoint, so not requeued. Ask for more time." >&2
    exit 1
else
    echo "Out of time: requeueing."
    # One task of an array shares the whole array's id. Any other job's SLURM_ARRAY_ variables
    # may be those of the task that submitted it.
    job=$SLURM_JOB_ID
    [[ ${SLURM_ARRAY_JOB_ID:-} != "$job" ]] || job+=_$SLURM_ARRAY_TASK_ID
    scontrol requeue "$job"
fi
exit 75
