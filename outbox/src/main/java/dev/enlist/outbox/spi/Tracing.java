package dev.enlist.outbox.spi;

import dev.enlist.outbox.Delivery;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** Carries a trace from a message's sender to its handler. */
public interface Tracing {

    /** The name of the transactions in which a worker looks for messages. They run on a timer, and are not worth a trace. */
    String ROUND = "outbox round";

    Tracing NONE = new Tracing() {};

    /** Returns the text to store with a message that is sent with this Context, or null. */
    default @Nullable String capture(ContextView sender) {
        return null;
    }

    /** Wraps one attempt, including its transaction. The result must end as the attempt does. */
    default Mono<Void> around(String topic, Delivery delivery, @Nullable String captured, Mono<Void> attempt) {
        return attempt;
    }
}
