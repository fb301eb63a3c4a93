package dev.enlist.tx.internal.scope;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.Deadline;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.Context;

/**
 * Runs hooks once the outcome is settled: in order, outside any transaction, and each even if an earlier one has
 * failed.
 */
final class CompletionHooks {

    private static final Logger LOG = Loggers.getLogger(Transaction.class);

    private CompletionHooks() {}

    /**
     * Runs the hooks, and never fails. Each hook gets the transaction's timeout, so that none can delay the result for
     * ever.
     */
    static Mono<Void> run(Membership owner, List<Mono<?>> hooks, @Nullable Throwable reported) {
        Tx tx = owner.frame.tx;
        if (hooks.isEmpty()) {
            return Mono.empty();
        }
        return Flux.fromIterable(hooks)
                .concatMap(hook -> bounded(tx, guarded(hook)).onErrorResume(failure -> {
                    report(owner, failure, reported);
                    return Mono.empty();
                }))
                .then()
                .contextWrite(Outside.of(tx.outer, false));
    }

    /**
     * Turns a fatal error in a hook into an error signal. Reactor throws such errors instead of signalling them, which
     * would leave the scope's result undelivered.
     */
    private static Mono<Void> guarded(Mono<?> hook) {
        return Mono.create(sink -> {
            try {
                Context context = Crashes.inHook(sink.contextView(), sink::error);
                sink.onCancel(hook.subscribe(null, sink::error, sink::success, context));
            } catch (Throwable fatal) {
                sink.error(fatal);
            }
        });
    }

    private static Mono<Void> bounded(Tx tx, Mono<Void> hook) {
        long nanos = tx.options.timeoutNanos();
        return nanos == Deadline.NEVER ? hook : hook.timeout(Duration.ofNanos(nanos));
    }

    private static void report(Membership owner, Throwable failure, @Nullable Throwable reported) {
        LOG.warn("A hook or participant of " + owner + " failed; the outcome stands", failure);
        if (reported != null) {
            Failures.suppress(reported, failure);
        }
        owner.frame.tx.options.listeners().tell(listener -> listener.onHookFailure(owner, failure));
    }
}
