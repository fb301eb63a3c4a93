package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.StepReport;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Passes each block's options down to its steps, and refuses an invalid block before any step has run. */
final class BlockPlanner {

    private static final int DEFAULT_CONCURRENCY = 10;
    private static final Duration DEFAULT_TIMEOUT = Duration.ofMinutes(2);

    private static final Inherited DEFAULTS = new Inherited(
            scope -> scope.timeout(DEFAULT_TIMEOUT), TransactionScope.required(), null, List.of(), List.of());

    private record Inherited(
            UnaryOperator<TransactionScope> deadline,
            TransactionScope scope,
            Block.@Nullable Atomicity atomicity,
            List<StepLimits.Limit> limits,
            List<Consumer<? super StepReport>> listeners) {}

    /** A step that waited in the pool's queue would spend its timeout there, so each pool is a limit too. */
    private final IdentityHashMap<ConnectionFactory, StepLimits.Limit> pools = new IdentityHashMap<>();

    private BlockPlanner() {}

    static Plan plan(Block block) {
        return new BlockPlanner().plan(block, "", DEFAULTS);
    }

    private Plan plan(Block block, String prefix, Inherited outer) {
        BlockOptions options = block.options();
        int concurrency = Objects.requireNonNullElse(
                options.concurrency(), block.isChain() ? Integer.MAX_VALUE : DEFAULT_CONCURRENCY);
        Block.Atomicity own = options.atomicity();
        Block.Atomicity around = outer.atomicity;
        if (own != null && around != null && !own.coordinator().equals(around.coordinator())) {
            throw new ScopeViolationException("The atomic block \"" + block.name() + "\" is inside one that has another"
                    + " coordinator, so they cannot commit as one. Share one Coordinator instance.");
        }
        Consumer<? super StepReport> listener = options.listener();
        Inherited inner = new Inherited(
                Objects.requireNonNullElse(options.deadline(), outer.deadline),
                Objects.requireNonNullElse(options.scope(), outer.scope),
                own != null ? own : around,
                Block.append(outer.limits, new StepLimits.Limit(concurrency)),
                listener == null ? outer.listeners : Block.append(outer.listeners, listener));
        Plan body = block.isChain() ? chain(block, prefix, inner) : group(block, prefix, inner, concurrency);
        return own != null && around == null ? new Plan.Atomic(block.name(), own.coordinator(), body) : body;
    }

    private Plan chain(Block block, String prefix, Inherited inherited) {
        if (inherited.atomicity != null) {
            throw new ScopeViolationException("The stages \"" + block.name() + "\" are inside an atomic block, where a"
                    + " later stage could neither see an earlier one's work nor pass its locks. Make each stage atomic"
                    + " by itself, or put work that depends on other work into the same step.");
        }
        List<Plan.Stage> stages = new ArrayList<>();
        for (Block.Stage stage : block.stages()) {
            Block next = stage.block();
            String path = next.isChain() ? prefix : prefix + next.name() + "/";
            stages.add(new Plan.Stage(plan(next, path, inherited), stage.always()));
        }
        return new Plan.Chain(stages);
    }

    private Plan group(Block block, String prefix, Inherited inherited, int concurrency) {
        Source source = block.config().source();
        StepLimits.Limit pool = pools.computeIfAbsent(
                source.factory(), factory -> new StepLimits.Limit(source.pool().capacity()));
        List<StepLimits.Limit> limits = Block.append(inherited.limits, pool);
        TransactionScope timed =
                inherited.deadline.apply(block.config().isReadOnly() ? inherited.scope.readOnly() : inherited.scope);
        Block.Atomicity atomicity = inherited.atomicity;
        TransactionScope scope = atomicity == null ? timed : timed.isolation(atomicity.isolation());
        List<Plan> parts = new ArrayList<>();
        for (Block.Part part : block.steps()) {
            String key = prefix + part.key();
            parts.add(
                    part instanceof Block.Work step
                            ? new PlannedStep(key, step.work(), source, scope.named(key), limits, inherited.listeners)
                            : plan(((Block.Nested) part).block(), key + "/", inherited));
        }
        return new Plan.Group(parts, concurrency);
    }
}
