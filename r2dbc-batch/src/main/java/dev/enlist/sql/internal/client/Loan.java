package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.pipeline.PipelinedWire;
import io.netty.channel.EventLoop;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * The wire of a connection that a client holds outside any transaction. The client uses the driver too, whose answers
 * come after the wire's, so nothing waits for a flight; but calls must reach the server in the order of subscription.
 */
final class Loan {

    final DatabaseConfig config;

    private final PipelinedWire wire;
    private final EventLoop loop;

    /** Tasks on their way to the event loop, and the flight that is out. */
    private final AtomicInteger ahead = new AtomicInteger();

    private volatile boolean ended;

    Loan(DatabaseConfig config, PipelinedWire wire, EventLoop loop) {
        this.config = config;
        this.wire = wire;
        this.loop = loop;
    }

    /** Leaves all further statements to the driver. */
    void end() {
        ended = true;
    }

    /** Sends the statement if the connection is free when its turn comes, and otherwise runs the task in its place. */
    void send(LoneStatement statement, Runnable instead) {
        if (ended) {
            runInOrder(instead);
            return;
        }
        onLoop(
                () -> {
                    ahead.incrementAndGet();
                    boolean sent = wire.sendIfFree(statement, (succeeded, failure) -> {
                        ahead.decrementAndGet();
                        statement.finish(failure);
                    });
                    if (!sent) {
                        ahead.decrementAndGet();
                        instead.run();
                    }
                },
                instead);
    }

    /** A call of the driver's, which is subscribed after the statements that were subscribed before it. */
    <T> Flux<T> inOrder(Publisher<T> call) {
        return Flux.defer(() -> ahead.get() == 0
                ? call
                : Mono.create(turn -> runInOrder(turn::success)).thenMany(call));
    }

    private void runInOrder(Runnable task) {
        if (ahead.get() == 0) {
            task.run();
        } else {
            onLoop(task, task);
        }
    }

    /** Never at once: the caller's stack may be nearly full, or hold the wire's own reading. */
    private void onLoop(Runnable task, Runnable ifShutDown) {
        ahead.incrementAndGet();
        try {
            loop.execute(() -> {
                try {
                    task.run();
                } finally {
                    ahead.decrementAndGet();
                }
            });
        } catch (RejectedExecutionException shutDown) {
            ahead.decrementAndGet();
            ifShutDown.run();
        }
    }
}
