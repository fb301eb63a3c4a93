package dev.enlist.tx.internal.support;

import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;

/**
 * A subscriber to work without items, which passes the failure, or null on completion, to a callback. Unlike Reactor's
 * lambda subscribers, it does not catch what the callback throws.
 */
public record OnEnd(Consumer<@Nullable Throwable> then) implements CoreSubscriber<Void> {

    @Override
    public void onSubscribe(Subscription subscription) {
        subscription.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(Void nothing) {}

    @Override
    public void onError(Throwable failure) {
        then.accept(failure);
    }

    @Override
    public void onComplete() {
        then.accept(null);
    }
}
