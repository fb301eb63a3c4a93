package dev.enlist.sql.internal.exec;

import reactor.core.CoreSubscriber;
import reactor.core.publisher.Flux;

/** Small pieces of Reactor plumbing. */
public final class Flows {

    private Flows() {}

    /** Runs the producer after the subscriber has had its onSubscribe, so that its demand and cancel can be seen. */
    public static <T> Flux<T> startAfterSubscription(Flux<T> items, Runnable producer) {
        return new Flux<T>() {
            @Override
            public void subscribe(CoreSubscriber<? super T> subscriber) {
                items.subscribe(subscriber);
                producer.run();
            }
        };
    }
}
