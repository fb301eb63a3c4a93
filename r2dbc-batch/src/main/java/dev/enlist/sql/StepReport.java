package dev.enlist.sql;

import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * Where one step of a {@link ParallelBlock} stands.
 *
 * @param key the step's key, after those of the stages and nested blocks around it: {@code load/orders}
 * @param status what has become of it
 * @param duration from its start until it committed, prepared or failed; zero until then, and if it never ran
 * @param rowsUpdated the rows that it has affected; empty if it gave no count, has not finished or was rolled back
 * @param failure why it has failed or is in doubt
 */
public record StepReport(
        String key, Status status, Duration duration, OptionalLong rowsUpdated, Optional<Throwable> failure) {

    /** What has become of a step. The first two appear only as progress. Later releases may add values. */
    public enum Status {
        /** It has started. */
        RUNNING,
        /** Its work is done, and waits for the other steps of its atomic block. */
        PREPARED,
        /** It has committed, or has itself asked for a rollback, as by {@code setRollbackOnly()}. */
        SUCCEEDED,
        /** Its atomic block has committed, but a database could not be told, and shows the work after recovery. */
        COMMIT_PENDING,
        /**
         * It has failed, and its transaction has rolled back. That says nothing of work that it ran in
         * {@code suppress()} or {@code requiresNew()}.
         */
        FAILED,
        /** No answer came to the commit, so it may have committed. Its error is {@code CommitUnknownException}. */
        IN_DOUBT,
        /** It was stopped or undone because another step of its atomic block failed. */
        ROLLED_BACK,
        /** It never started, because of an earlier stage or another step of its atomic block. */
        SKIPPED
    }

    /** Whether the step is known to have committed. */
    public boolean isSuccess() {
        return status == Status.SUCCEEDED || status == Status.COMMIT_PENDING;
    }
}
