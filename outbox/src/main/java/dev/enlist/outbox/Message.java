package dev.enlist.outbox;

import dev.enlist.outbox.internal.Limits;
import dev.enlist.outbox.internal.Sending;
import dev.enlist.outbox.internal.Table;
import dev.enlist.outbox.spi.Tracing;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** A message that has yet to be sent. It is immutable and thread-safe; each option returns a copy. */
public final class Message {

    private final Table table;
    private final Tracing tracing;
    private final String topic;
    private final Object payload;
    private final Duration delay;
    private final @Nullable String key;

    Message(Table table, Tracing tracing, String topic, Object payload, Duration delay, @Nullable String key) {
        this.table = table;
        this.tracing = tracing;
        this.topic = topic;
        this.payload = payload;
        this.delay = delay;
        this.key = key;
    }

    /**
     * Keeps the message back for this long from when it is stored, by the server's clock. A negative delay is none.
     *
     * @throws IllegalArgumentException if it is over 100 years
     */
    public Message after(Duration delay) {
        Duration wait = delay.isNegative() ? Duration.ZERO : delay;
        return new Message(table, tracing, topic, payload, Limits.within(wait, Duration.ZERO, "after"), key);
    }

    /**
     * Has messages with this key handled one at a time, in the order in which their transactions committed, whatever
     * their topics and tenants. A message that is delayed, failing or dead holds up the later ones of its key.
     */
    public Message orderedBy(String key) {
        return new Message(table, tracing, topic, payload, delay, Objects.requireNonNull(key, "key"));
    }

    /**
     * Each subscription stores one message, with the subscriber's {@code ServerSettings}. In a transaction it completes at
     * once, and the message exists if and only if that transaction and any savepoint around the call commit. Outside a
     * transaction the message commits by itself.
     *
     * <p>It fails with {@link IllegalArgumentException}, and sends nothing, if the payload is over 8 MiB in UTF-8, the key
     * is over 1,000 bytes or the topic is over 200 bytes.
     */
    public Mono<Void> send() {
        return Mono.deferContextual(
                context -> Sending.send(table, topic, payload, delay, key, tracing.capture(context)));
    }
}
