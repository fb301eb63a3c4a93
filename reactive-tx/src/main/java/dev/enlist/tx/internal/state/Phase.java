package dev.enlist.tx.internal.state;

/** The states of a transaction, and of a savepoint in it. Only an active one accepts work. */
enum Phase {
    /** The body, its forks or its before-commit hooks are running. */
    ACTIVE,
    /** All work has been submitted; COMMIT or RELEASE is queued or awaits its answer. */
    COMPLETING,
    ROLLING_BACK,
    ENDED;

    /**
     * Returns the next phase, having checked that phases are passed in their declared order and never entered twice.
     */
    Phase to(Phase next) {
        if (next.compareTo(this) <= 0 || (this == ACTIVE && next == ENDED)) {
            throw new IllegalStateException("A transaction cannot go from " + this + " to " + next);
        }
        return next;
    }
}
