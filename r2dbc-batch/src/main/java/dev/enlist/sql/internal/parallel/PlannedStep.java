package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.BatchResults;
import dev.enlist.sql.ScriptReport;
import dev.enlist.sql.StepReport;
import dev.enlist.sql.StepReport.Status;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.source.Source;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import reactor.core.publisher.Mono;

/**
 * One step of one run, with the options that it has inherited from the blocks around it.
 *
 * @param source the database of the block that the step was added to
 * @param limits the concurrency limits, all of which must have room before the step starts
 */
record PlannedStep(
        String key,
        Mono<?> work,
        Source source,
        TransactionScope scope,
        List<StepLimits.Limit> limits,
        List<Consumer<? super StepReport>> listeners)
        implements Plan {

    @Override
    public List<PlannedStep> tasks() {
        return List.of(this);
    }

    /** The work, emitting its row count. */
    Mono<OptionalLong> counted() {
        return work.map(PlannedStep::rows).defaultIfEmpty(OptionalLong.empty());
    }

    /** Runs the step in a transaction of its own. */
    Mono<StepReport> alone() {
        AtomicBoolean rolledBack = new AtomicBoolean();
        Mono<OptionalLong> attempt = Transaction.current()
                .doOnNext(transaction -> {
                    rolledBack.set(false);
                    transaction.afterRollback(Mono.fromRunnable(() -> rolledBack.set(true)));
                })
                .then(counted());
        return reported(scope.run(attempt), Status.SUCCEEDED, rolledBack::get);
    }

    /** Times an attempt, and turns its error into a report. */
    Mono<StepReport> reported(Mono<OptionalLong> attempt, Status success, BooleanSupplier rolledBack) {
        return Mono.defer(() -> {
            long start = System.nanoTime();
            return attempt.map(rows -> new StepReport(key, success, since(start), rows, Optional.empty()))
                    .onErrorResume(error -> Mono.just(failed(error, since(start), rolledBack.getAsBoolean())));
        });
    }

    /**
     * The report for a step that has ended with an error.
     *
     * @param rolledBack whether the step's transaction is known to have rolled back. If so, the step is not in doubt,
     *     as a {@code CommitUnknownException} can only come from other work that it started
     */
    StepReport failed(Throwable error, Duration took, boolean rolledBack) {
        Status status =
                !rolledBack && Failures.involves(error, CommitUnknownException.class) ? Status.IN_DOUBT : Status.FAILED;
        return new StepReport(key, status, took, OptionalLong.empty(), Optional.of(error));
    }

    StepReport at(Status status, Duration took) {
        return new StepReport(key, status, took, OptionalLong.empty(), Optional.empty());
    }

    StepReport at(Status status) {
        return at(status, Duration.ZERO);
    }

    static Duration since(long startNanos) {
        return Duration.ofNanos(System.nanoTime() - startNanos);
    }

    private static OptionalLong rows(Object result) {
        if (result instanceof Long || result instanceof Integer) {
            return OptionalLong.of(((Number) result).longValue());
        }
        if (result instanceof BatchResults batch) {
            return OptionalLong.of(batch.totalRowsUpdated());
        }
        return result instanceof ScriptReport script ? OptionalLong.of(script.rowsUpdated()) : OptionalLong.empty();
    }
}
