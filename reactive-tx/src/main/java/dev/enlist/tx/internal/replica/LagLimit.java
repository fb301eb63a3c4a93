package dev.enlist.tx.internal.replica;

import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.Timers;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;

/**
 * Turns a limit on lag into a WAL position that a standby must have replayed. While reads arrive, it samples the
 * primary's position twice in each period of the limit. A standby cannot tell its own lag, because a primary that it
 * has lost looks the same as an idle one.
 */
final class LagLimit {

    private static final Logger LOG = Loggers.getLogger(ReplicaRouter.class);
    private static final long RETRY_NANOS = Duration.ofSeconds(1).toNanos();

    private record Sample(Lsn position, long askedAt) {}

    private final Source primary;
    private final Duration patience;
    private final long limitNanos;

    private @Nullable Sample older;
    private @Nullable Sample newer;
    private CompletableFuture<Void> asking = CompletableFuture.completedFuture(null);
    private long dueAt = System.nanoTime();
    private boolean failing;

    LagLimit(Source primary, Duration patience, Duration limit) {
        this.primary = primary;
        this.patience = patience;
        this.limitNanos = limit.toNanos();
    }

    /**
     * Gives the callback the oldest sampled position that is within the limit. If there is none, it waits for a new
     * sample, unless the last request to the primary failed.
     */
    void floor(ContextView context, Consumer<@Nullable Lsn> then) {
        long now = System.nanoTime();
        CompletableFuture<Void> answer;
        boolean ask;
        boolean wait;
        synchronized (this) {
            ask = asking.isDone() && now - dueAt >= 0;
            asking = ask ? new CompletableFuture<>() : asking;
            answer = asking;
            wait = !failing && !isFresh(newer, now);
        }
        if (ask) {
            ask(context, now, answer);
        }
        if (wait) {
            var unused = answer.thenRun(() -> then.accept(oldestFresh(now)));
        } else {
            then.accept(oldestFresh(now));
        }
    }

    private void ask(ContextView context, long now, CompletableFuture<Void> answer) {
        Disposable timer = Timers.after(patience.toMillis(), () -> answered(answer, null));
        var unused = answer.thenRun(timer::dispose);
        DirectConnection.using(primary, patience, direct -> direct.call(Lsn::written))
                .contextWrite(context)
                .subscribe(position -> answered(answer, new Sample(position, now)), failure -> {
                    LOG.debug("The primary did not give its position", failure);
                    answered(answer, null);
                });
    }

    private void answered(CompletableFuture<Void> answer, @Nullable Sample sample) {
        synchronized (this) {
            if (answer.isDone()) {
                return;
            }
            failing = sample == null;
            if (sample == null) {
                dueAt = System.nanoTime() + RETRY_NANOS;
            } else {
                dueAt = sample.askedAt + limitNanos / 2;
                older = newer;
                newer = sample;
            }
        }
        answer.complete(null);
    }

    private synchronized @Nullable Lsn oldestFresh(long now) {
        Sample chosen = isFresh(older, now) ? older : newer;
        return chosen == null ? null : chosen.position;
    }

    private boolean isFresh(@Nullable Sample sample, long now) {
        return sample != null && now - sample.askedAt < limitNanos;
    }
}
