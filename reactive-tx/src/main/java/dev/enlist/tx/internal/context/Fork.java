package dev.enlist.tx.internal.context;

import dev.enlist.tx.internal.state.Frame;
import dev.enlist.tx.internal.support.Stack;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** Background work that a frame waits for, and that its rollback cancels. */
final class Fork<T> implements CoreSubscriber<T>, Disposable {

    private final Frame frame;
    private final Context context;
    private final boolean watched;
    private final CompletableFuture<T> future = new CompletableFuture<>();
    private final Disposable.Swap subscription = Disposables.swap();
    private final AtomicBoolean ended = new AtomicBoolean();
    private @Nullable T value;

    private Fork(Membership member, boolean watched) {
        this.frame = member.frame;
        this.context = member.context();
        this.watched = watched;
    }

    /**
     * Subscribes the work as a fork of the member's frame.
     *
     * @param watched whether user code can see the future; if not, the owning scope reports the work's failure
     *     unwrapped
     */
    static <T> CompletableFuture<T> start(Membership member, Mono<T> work, boolean watched) {
        Stack.checkHeadroom();
        Fork<T> fork = new Fork<>(member, watched);
        member.frame.addFork(fork);
        var unused = fork.future.whenComplete((result, failure) -> fork.dispose());
        try {
            work.subscribe(fork);
        } catch (Throwable fatal) {
            fork.onError(fatal);
        }
        return fork.future;
    }

    /** Called by a rollback, and when anyone but the work itself completes the future. */
    @Override
    public void dispose() {
        if (!ended.get() && claimEnd()) {
            CancellationException cause = new CancellationException("Forked work was cancelled before it ended.");
            frame.forkEnded(cause, !watched);
            try {
                subscription.dispose();
            } catch (Throwable fatal) {
                // The rollback that called this must go on.
                cause.addSuppressed(fatal);
            }
            future.completeExceptionally(cause);
            frame.removeFork(this);
        }
    }

    @Override
    public Context currentContext() {
        return context;
    }

    @Override
    public void onSubscribe(Subscription upstream) {
        if (subscription.update(upstream::cancel)) {
            upstream.request(Long.MAX_VALUE);
        }
    }

    @Override
    public void onNext(T item) {
        value = item;
    }

    @Override
    public void onComplete() {
        if (claimEnd()) {
            // Complete the future first: its continuations may fork again, and the commit must not start before they
            // do.
            future.complete(value);
            frame.forkEnded(null, !watched);
            frame.removeFork(this);
        }
    }

    @Override
    public void onError(Throwable failure) {
        if (claimEnd()) {
            frame.forkEnded(failure, !watched);
            future.completeExceptionally(failure);
            frame.removeFork(this);
        }
    }

    private boolean claimEnd() {
        Stack.checkHeadroom();
        return !ended.getAndSet(true);
    }
}
