package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.ParallelBlock;
import dev.enlist.sql.ParallelException;
import dev.enlist.sql.ParallelReport;
import dev.enlist.sql.StepReport;
import dev.enlist.sql.StepReport.Status;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.entry.Enlistment;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;

/**
 * One subscription to a parallel block. Each part of the plan runs as a Flux of its steps' status changes. A step's
 * failure is an item of that Flux, and not an error signal.
 */
public final class BlockRun {

    private static final Logger LOG = Loggers.getLogger(ParallelBlock.class);

    private final String name;
    private final Plan plan;
    private final Map<String, PlannedStep> tasks = new LinkedHashMap<>();
    private final Map<String, StepReport> latest = new LinkedHashMap<>();
    private final StepLimits admission = new StepLimits();
    private final long startNanos = System.nanoTime();

    private BlockRun(Block block, ContextView context) {
        checkScope(block, context);
        this.name = block.name();
        this.plan = BlockPlanner.plan(block);
        for (PlannedStep task : plan.tasks()) {
            if (tasks.put(task.key(), task) != null) {
                throw Block.duplicate(name, task.key());
            }
            latest.put(task.key(), task.at(Status.SKIPPED));
        }
    }

    public static Mono<ParallelReport> report(Block block) {
        return Mono.deferContextual(context -> {
            BlockRun run = new BlockRun(block, context);
            return run.changes().then(run.outcome());
        });
    }

    public static Flux<StepReport> progress(Block block) {
        return Flux.deferContextual(context -> {
            BlockRun run = new BlockRun(block, context);
            // The buffer is bounded by the plan: a step changes three times at most.
            return run.changes().concatWith(run.outcome().then(Mono.empty())).onBackpressureBuffer();
        });
    }

    private static void checkScope(Block block, ContextView context) {
        if (Enlistment.inTransaction(context)) {
            ScopeViolationException refusal = new ScopeViolationException("The parallel block \"" + block.name()
                    + "\" commits on connections of its own, so it cannot be part of the surrounding transaction, and"
                    + " nothing of it has run. Run it outside, or in suppress() to let it commit by itself. To nest it"
                    + " in another block, pass the block itself to step().");
            Enlistment.doom(context, refusal);
            throw refusal;
        }
        if (block.config().transactionRequired() && !Enlistment.isSuppressed(context)) {
            throw new ScopeViolationException("This Database requires a transaction, and the parallel block \""
                    + block.name() + "\" commits by itself, so nothing of it has run. If that is meant, run it in"
                    + " never() or suppress().");
        }
    }

    /** A subscriber's onErrorContinue would otherwise swallow errors in here, and failed steps would commit. */
    private Flux<StepReport> changes() {
        return run(plan, BlockRun::independently, null).doOnNext(this::note).onErrorStop();
    }

    private Flux<StepReport> run(
            Plan part, Function<PlannedStep, Flux<StepReport>> runner, StepLimits.@Nullable Reserve reserve) {
        if (part instanceof PlannedStep task) {
            return admission.whenAdmitted(task.limits(), reserve, Flux.defer(() -> runner.apply(task)));
        }
        if (part instanceof Plan.Group group) {
            return Flux.fromIterable(group.parts()).flatMap(inner -> run(inner, runner, reserve), group.concurrency());
        }
        if (part instanceof Plan.Atomic atomic) {
            return admission.reserving(
                    atomic.tasks(), own -> AtomicRun.start(atomic, branches -> run(atomic.body(), branches, own)));
        }
        AtomicBoolean spoiled = new AtomicBoolean();
        return Flux.fromIterable(((Plan.Chain) part).stages())
                .concatMap(stage -> (spoiled.get() && !stage.always()
                                ? skip(stage.plan())
                                : run(stage.plan(), runner, reserve))
                        .doOnNext(step -> spoiled.compareAndSet(false, spoilsLaterStages(step.status()))));
    }

    /**
     * Whether a step with this status makes later stages be skipped. A pending commit counts, like a failure, because a
     * later stage would not see that step's work.
     */
    private static boolean spoilsLaterStages(Status status) {
        return status != Status.RUNNING && status != Status.PREPARED && status != Status.SUCCEEDED;
    }

    private static Flux<StepReport> skip(Plan stage) {
        return Flux.fromIterable(stage.tasks()).map(task -> task.at(Status.SKIPPED));
    }

    private static Flux<StepReport> independently(PlannedStep task) {
        return Flux.concat(Mono.just(task.at(Status.RUNNING)), task.alone());
    }

    private void note(StepReport step) {
        latest.put(step.key(), step);
        for (Consumer<? super StepReport> listener :
                Objects.requireNonNull(tasks.get(step.key())).listeners()) {
            try {
                listener.accept(step);
            } catch (Throwable failure) {
                LOG.warn("The progress listener of \"" + name + "\" has thrown", failure);
            }
        }
    }

    private Mono<ParallelReport> outcome() {
        return Mono.defer(() -> {
            ParallelReport report =
                    new ParallelReport(name, PlannedStep.since(startNanos), List.copyOf(latest.values()));
            return report.isSuccess() ? Mono.just(report) : Mono.error(new ParallelException(report));
        });
    }
}
