package dev.enlist.sql;

import dev.enlist.sql.internal.parallel.Block;
import dev.enlist.sql.internal.parallel.BlockRun;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.Objects;
import java.util.function.Consumer;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Steps that run side by side, each in a transaction and on a connection of its own.
 *
 * <p>By default 10 run at a time, each may take 120 seconds, each commits by itself, and one failure does not stop the
 * rest. It is immutable and thread-safe; each method but {@link #run} and {@link #progress} returns a copy. Adding a
 * step under a key that is blank or taken throws {@link IllegalArgumentException}.
 */
public final class ParallelBlock {

    private final Block block;

    ParallelBlock(Block block) {
        this.block = block;
    }

    /** Adds a step that runs {@link Query#update()}. */
    public ParallelBlock step(String key, Query query) {
        return step(key, query.update());
    }

    /** Adds a step that runs {@link Batch#execute()}. */
    public ParallelBlock step(String key, Batch batch) {
        return step(key, batch.execute());
    }

    /** Adds a step that runs {@link Script#run()}. */
    public ParallelBlock step(String key, Script script) {
        return step(key, script.run());
    }

    /**
     * Adds a step whose statements commit together. If the work emits a {@code Long}, an {@code Integer}, {@link
     * BatchResults} or a {@link ScriptReport}, that gives the step's row count; any other value is dropped.
     */
    public ParallelBlock step(String key, Mono<?> work) {
        return new ParallelBlock(block.with(new Block.Work(key, Objects.requireNonNull(work, "work"))));
    }

    /**
     * Adds the steps of another block, which are reported as {@code key/step}. They count towards the concurrency of
     * both blocks, and take this one's timeout and scope unless theirs has set its own.
     *
     * <p>Nesting takes no connection of its own, so any depth runs on a pool of one.
     */
    public ParallelBlock step(String key, ParallelBlock nested) {
        return new ParallelBlock(block.with(new Block.Nested(key, nested.block)));
    }

    /**
     * Chains a stage, which starts when all before it has ended, and is skipped unless all that has succeeded. Steps
     * are reported as {@code stage/step}, by their block's name. The chain takes no further steps, and its options
     * apply to the stages in it as an outer block's do.
     */
    public ParallelBlock then(ParallelBlock next) {
        return new ParallelBlock(block.followedBy(new Block.Stage(next.block, false)));
    }

    /** Like {@link #then}, for a stage that also runs after a failure. It does not run after cancelling. */
    public ParallelBlock thenAlways(ParallelBlock next) {
        return new ParallelBlock(block.followedBy(new Block.Stage(next.block, true)));
    }

    /** Sets how many steps may run at once. No more start than r2dbc-pool has connections. */
    public ParallelBlock concurrency(int steps) {
        if (steps < 1) {
            throw new IllegalArgumentException("concurrency must be at least 1, but was " + steps + ".");
        }
        return new ParallelBlock(block.with(block.options().withConcurrency(steps)));
    }

    /**
     * Sets each step's deadline, counted from its start. A step that passes it is stopped on the server, and fails.
     *
     * <p>The wait for a place among the running steps does not count. A wait for a connection that other work holds
     * does.
     */
    public ParallelBlock timeout(Duration timeout) {
        if (timeout.isNegative() || timeout.isZero()) {
            throw new IllegalArgumentException(
                    "timeout must be positive, but was " + timeout + ". For no deadline, use noTimeout().");
        }
        return new ParallelBlock(block.with(block.options().withDeadline(scope -> scope.timeout(timeout))));
    }

    /** Lets each step take as long as it needs. */
    public ParallelBlock noTimeout() {
        return new ParallelBlock(block.with(block.options().withDeadline(TransactionScope::noTimeout)));
    }

    /**
     * Runs each step in this scope, for its isolation level, settings, retry policy and listeners. With {@code
     * suppress()} the steps have no transaction, as VACUUM needs. The step's key and timeout replace the scope's name
     * and timeout.
     */
    public ParallelBlock stepScope(TransactionScope scope) {
        return new ParallelBlock(block.with(block.options().withScope(Objects.requireNonNull(scope, "scope"))));
    }

    /**
     * Commits all steps or none, nested ones included, by two-phase commit on PostgreSQL. The first failure stops the
     * rest. Each step is still a transaction of its own, at this isolation level: steps do not see each other's work,
     * and one that waits for another's lock fails with a {@link ScopeViolationException} that names both. For the same
     * reason, running an atomic block that holds stages is refused.
     *
     * <p>Each step begins with a query of Enlist's, which takes the snapshot at REPEATABLE READ and above. A step that
     * fails after part of it may have been prepared fails the block, whatever its retry policy. An error that is no
     * step's own, such as a lost decision, is reported for every step. A deadlock that the server finds is reported
     * with the steps' keys.
     *
     * <p>In an outer block, this one keeps a place among the running steps from its start to its commit, so that steps
     * which wait for its locks cannot crowd it out.
     *
     * @param coordinator an initialized one that has this block's database; its {@code recover()} finishes what a crash
     *     leaves
     */
    public ParallelBlock atomic(Coordinator coordinator, IsolationLevel isolation) {
        return new ParallelBlock(block.with(block.options()
                .withAtomicity(new Block.Atomicity(
                        Objects.requireNonNull(coordinator, "coordinator"),
                        Objects.requireNonNull(isolation, "isolation")))));
    }

    /**
     * Sets the listener that hears what {@link #progress} would emit for this block's steps. It is called one call at a
     * time, perhaps on an event loop, so it must not block. What it throws is logged, and changes nothing.
     */
    public ParallelBlock onProgress(Consumer<? super StepReport> listener) {
        return new ParallelBlock(
                block.with(block.options().withListener(Objects.requireNonNull(listener, "listener"))));
    }

    /**
     * Subscribing runs the steps afresh. When all have ended it emits the report, or, unless all have succeeded, fails
     * with a {@link ParallelException} that holds it. Cancelling stops the running steps and rolls back all that has
     * not committed, prepared steps included.
     *
     * <p>Inside a transaction it runs nothing, dooms the transaction and fails with {@link ScopeViolationException}.
     * Inside {@code suppress()} it runs, and commits whatever becomes of that transaction.
     *
     * <p>After {@link Database#requireTransaction}, it runs only in {@code suppress()}, {@code never()} or
     * {@code session()}.
     */
    public Mono<ParallelReport> run() {
        return BlockRun.report(block);
    }

    /**
     * Subscribing runs the steps as {@link #run} does, and emits each change of a step's status. It completes or fails
     * when {@code run} would. A slow subscriber holds no step up; cancelling, as {@code take} does, stops the block.
     */
    public Flux<StepReport> progress() {
        return BlockRun.progress(block);
    }

    /** The block's name, or those of its stages. */
    @Override
    public String toString() {
        return block.name();
    }
}
