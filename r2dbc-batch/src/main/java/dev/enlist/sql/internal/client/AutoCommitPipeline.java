package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.driver.ClientValues;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.pipeline.PipelinedWire;
import io.netty.channel.EventLoop;
import io.r2dbc.postgresql.api.PostgresqlConnection;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * The wire of a connection that a client holds outside any transaction. The client also calls the driver on this
 * connection. As with the driver alone, the client's calls reach the server in the order of subscription, each after
 * the one before has been answered.
 */
final class AutoCommitPipeline {

    final DatabaseConfig config;
    final PostgresqlConnection connection;

    private final PipelinedWire wire;
    private final EventLoop loop;

    /** The number of queued calls, plus one while a flight is out. */
    private final AtomicInteger ahead = new AtomicInteger();

    /** The queued calls. This field and {@link #flying} are used on the event loop only. */
    private final Queue<Runnable> waiting = new ArrayDeque<>(2);

    private boolean flying;
    private volatile boolean ended;

    AutoCommitPipeline(DatabaseConfig config, PostgresqlConnection connection, PipelinedWire wire, EventLoop loop) {
        this.config = config;
        this.connection = connection;
        this.wire = wire;
        this.loop = loop;
    }

    /** Leaves all further statements to the driver, whose answers come after those of a flight that is out. */
    void end() {
        ended = true;
    }

    boolean isEnded() {
        return ended;
    }

    /** Whether the wire writes the value as the driver would, and the value cannot be modified before it is written. */
    boolean takesAsItIs(Object value) {
        return !(value instanceof byte[]) && ClientValues.isReady(value, wire.session());
    }

    /**
     * Sends the statement if the driver is idle once the earlier calls are done, and otherwise runs the task instead.
     */
    void send(AutoCommitStatement statement, Runnable instead) {
        if (ended) {
            runInOrder(instead);
        } else {
            enqueue(() -> depart(statement, instead), instead);
        }
    }

    private void depart(AutoCommitStatement statement, Runnable instead) {
        if (flying || !wire.isFree()) {
            instead.run();
            return;
        }
        flying = true;
        ahead.incrementAndGet();
        wire.sendAlone(statement, (succeeded, failure) -> {
            flying = false;
            ahead.decrementAndGet();
            try {
                statement.finish(failure);
            } finally {
                proceed();
            }
        });
    }

    /** Delays the subscription to a driver call until the calls that were subscribed before it have been made. */
    <T> Flux<T> inOrder(Publisher<T> call) {
        return Flux.defer(() -> ahead.get() == 0
                ? call
                : Mono.create(turn -> runInOrder(turn::success)).thenMany(call));
    }

    private void runInOrder(Runnable task) {
        if (ahead.get() == 0) {
            task.run();
        } else {
            enqueue(task, task);
        }
    }

    /**
     * Queues the task on the event loop, and never runs it inline: the caller's stack may be nearly full, or the caller
     * may be inside the wire's read loop.
     */
    private void enqueue(Runnable task, Runnable ifShutDown) {
        ahead.incrementAndGet();
        try {
            loop.execute(() -> {
                waiting.add(task);
                proceed();
            });
        } catch (RejectedExecutionException shutDown) {
            ahead.decrementAndGet();
            ifShutDown.run();
        }
    }

    /**
     * Runs the queued calls until a flight is out. After {@link #end} they do not wait for the flight, so that a client
     * that gives up a long statement can close at once.
     */
    private void proceed() {
        while ((!flying || ended) && !waiting.isEmpty()) {
            try {
                waiting.remove().run();
            } finally {
                ahead.decrementAndGet();
            }
        }
    }
}
