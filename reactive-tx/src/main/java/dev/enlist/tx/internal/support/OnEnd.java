package dev.enlist.tx.internal.support;

import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;

/** Passes on the failure of work that has no items, or null. Unlike Reactor's lambda subscribers, it catches nothing. */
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
