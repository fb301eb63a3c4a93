package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.StepReport;
import dev.enlist.sql.StepReport.Status;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.spi.GlobalTransaction;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.FluxSink;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.context.Context;

/** One run of an atomic block: each step is a branch of one global transaction, and the first failure stops all. */
final class AtomicRun {

    /** How long a step may go on preparing after the block is stopped. A stop interrupts only a step's body. */
    private static final Duration GRACE = Duration.ofSeconds(1);

    /**
     * The longest wait for a stopped step's rollback. A step that prepared just as it was cancelled rolls back only
     * with the whole block, which is waiting for that step, so an unlimited wait would never end.
     */
    private static final Duration ROLLBACK_TIMEOUT = Duration.ofSeconds(5);

    private final Plan.Atomic plan;
    private final List<PlannedStep> tasks;
    private final IdentityHashMap<ConnectionFactory, StepLockWatch> watches = new IdentityHashMap<>();
    private final Map<String, StepReport> latest = new ConcurrentHashMap<>();
    private final Map<String, Throwable> blamed = new ConcurrentHashMap<>();
    private final Sinks.Empty<Void> stop = Sinks.empty();
    private volatile boolean stopped;

    private AtomicRun(Plan.Atomic plan) {
        this.plan = plan;
        this.tasks = plan.tasks();
        for (PlannedStep task : tasks) {
            watches.computeIfAbsent(task.source().factory(), factory -> new StepLockWatch(task.source(), this::blame))
                    .expect();
        }
    }

    /**
     * Runs the atomic block at each subscription, and emits its steps' status changes.
     *
     * @param body runs the block's steps, calling the function that it is given for each step
     */
    static Flux<StepReport> start(
            Plan.Atomic plan, Function<Function<PlannedStep, Flux<StepReport>>, Flux<StepReport>> body) {
        return Flux.create(sink -> new AtomicRun(plan).start(body, sink));
    }

    private void start(
            Function<Function<PlannedStep, Flux<StepReport>>, Flux<StepReport>> body, FluxSink<StepReport> sink) {
        Mono<Status> committed = Enlistment.globally(
                        plan.coordinator(),
                        global -> watched(body.apply(task -> step(global, task))
                                        .doOnNext(step -> {
                                            latest.put(step.key(), step);
                                            sink.next(step);
                                        })
                                        .then())
                                .then(Mono.defer(
                                        () -> hasFailedStep() ? Mono.error(new Stopped()) : Mono.just(global))))
                .map(global -> global.pendingParticipants().isEmpty() ? Status.SUCCEEDED : Status.COMMIT_PENDING);
        Sinks.Empty<Void> cancelled = Sinks.empty();
        sink.onCancel(() -> cancelled.tryEmitEmpty());
        committed
                .flatMapMany(status -> Flux.fromIterable(tasks).map(task -> committed(task, status)))
                .onErrorResume(this::notCommitted)
                .takeUntilOther(cancelled.asMono())
                .subscribe(sink::next, sink::error, sink::complete, Context.of(sink.contextView()));
    }

    private Mono<Void> watched(Mono<Void> steps) {
        Mono<Void> work = steps;
        for (StepLockWatch watch : watches.values()) {
            work = watch.around(plan.name(), work);
        }
        return work;
    }

    private Flux<StepReport> step(GlobalTransaction global, PlannedStep task) {
        if (stopped) {
            return Flux.just(task.at(Status.SKIPPED));
        }
        Mono<StepReport> outcome = task.reported(branch(global, task), Status.PREPARED, () -> true)
                .map(step ->
                        step.failure().map(error -> failed(task, step, error)).orElse(step));
        return Flux.concat(Mono.just(task.at(Status.RUNNING)), outcome);
    }

    /**
     * Runs a step as a branch of the global transaction. A stop makes the step's body fail instead of cancelling its
     * scope, because a cancelled scope does not signal when its rollback is done.
     */
    private Mono<OptionalLong> branch(GlobalTransaction global, PlannedStep task) {
        AtomicReference<CompletableFuture<Void>> rollback =
                new AtomicReference<>(CompletableFuture.completedFuture(null));
        Mono<OptionalLong> work = Transaction.current().flatMap(transaction -> {
            CompletableFuture<Void> done = new CompletableFuture<>();
            transaction.afterRollback(Mono.fromRunnable(() -> done.complete(null)));
            rollback.set(done);
            return watchOf(task).register(task.key()).then(task.counted());
        });
        Mono<OptionalLong> halt = Mono.error(Stopped::new);
        return Mono.firstWithSignal(
                        global.branch(
                                task.scope(), Mono.firstWithSignal(stop.asMono().then(halt), work)),
                        stop.asMono().then(Mono.delay(GRACE)).then(halt))
                .onErrorResume(
                        Stopped.class,
                        halted -> Mono.fromFuture(Objects.requireNonNull(rollback.get()), true)
                                .timeout(ROLLBACK_TIMEOUT, Mono.empty())
                                .then(Mono.error(halted)));
    }

    private StepReport failed(PlannedStep task, StepReport step, Throwable error) {
        boolean forAnother = Failures.involves(error, Stopped.class);
        Throwable own = forAnother ? blamed.get(task.key()) : watchOf(task).explain(task.key(), error);
        stopAll();
        return undone(task, step, own, true);
    }

    /**
     * Records why a step can never finish, and stops the block. Reports that come after a stop are ignored: stopping
     * releases locks, so they do not describe the original cause.
     */
    private void blame(String key, Throwable reason) {
        if (!stopped) {
            blamed.put(key, reason);
            stopAll();
        }
    }

    private void stopAll() {
        stopped = true;
        var unused = stop.tryEmitEmpty();
    }

    private boolean hasFailedStep() {
        return latest.values().stream().anyMatch(step -> step.status() != Status.PREPARED);
    }

    private StepReport committed(PlannedStep task, Status status) {
        StepReport prepared = Objects.requireNonNull(latest.get(task.key()));
        return new StepReport(task.key(), status, prepared.duration(), prepared.rowsUpdated(), prepared.failure());
    }

    /**
     * Reports the outcome of the steps that were running or prepared when the block failed. An error that belongs to no
     * single step, such as a failure to commit the coordinator's decision, is reported for each of them.
     */
    private Flux<StepReport> notCommitted(Throwable error) {
        boolean explained = error instanceof Stopped;
        return Flux.fromIterable(tasks).handle((task, changes) -> {
            StepReport step = latest.getOrDefault(task.key(), task.at(Status.PREPARED));
            if (step.status() == Status.PREPARED || step.status() == Status.RUNNING) {
                // A blamed step can still prepare, once the stop has rolled back the one that it waited for.
                changes.next(undone(task, step, explained ? blamed.get(task.key()) : error, explained));
            }
        });
    }

    private static StepReport undone(PlannedStep task, StepReport step, @Nullable Throwable error, boolean rolledBack) {
        return error == null
                ? task.at(Status.ROLLED_BACK, step.duration())
                : task.failed(error, step.duration(), rolledBack);
    }

    private StepLockWatch watchOf(PlannedStep task) {
        return Objects.requireNonNull(watches.get(task.source().factory()));
    }

    private static final class Stopped extends RuntimeException {
        Stopped() {
            super("Another step of the atomic block has failed.");
        }
    }
}
