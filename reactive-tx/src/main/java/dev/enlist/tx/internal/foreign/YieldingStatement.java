package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.foreign.StandIns.Call;
import dev.enlist.tx.internal.state.ContextSettings;
import io.r2dbc.spi.Result;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.CoreSubscriber;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Operators;

/**
 * A statement of a {@link YieldingConnection}, which it tells what is being read. It notes the client's calls, to repeat
 * them on the next connection if it runs after the first has gone back.
 */
final class YieldingStatement implements StandIns.Handler {

    private final YieldingConnection connection;
    private final Call creation;
    private final List<Call> calls = new ArrayList<>();

    /** Null if the connection had gone back before it was made. Only then can it be a batch. */
    private final @Nullable Object target;

    YieldingStatement(YieldingConnection connection, Call creation, @Nullable Object target) {
        this.connection = connection;
        this.creation = creation;
        this.target = target;
    }

    @Override
    public @Nullable Object answer(Object standIn, Call call) {
        if (call.name().equals("execute")) {
            return execute(call);
        }
        if (call.name().equals("toString")) {
            return String.valueOf(Objects.requireNonNullElse(target, "Statement"));
        }
        if (!call.method().getReturnType().isInstance(standIn) || call.name().equals("unwrap")) {
            if (target == null || !connection.keep()) {
                throw YieldingConnection.refusal(call);
            }
            return call.on(target);
        }
        if (call.name().equals("add")) {
            // The client subscribes to later results only when it is done with the first.
            connection.keep();
        }
        if (target != null) {
            call.on(target);
        }
        if (!connection.isKept()) {
            remember(call);
        }
        return standIn;
    }

    /** A binding replaces the one for the same parameter in the same set, so that a reused statement does not grow. */
    private void remember(Call call) {
        for (int i = calls.size() - 1; i >= 0 && !calls.get(i).name().equals("add"); i--) {
            if (parameterOf(call) != null && Objects.equals(parameterOf(call), parameterOf(calls.get(i)))) {
                calls.remove(i);
                break;
            }
        }
        calls.add(call);
    }

    private static @Nullable Object parameterOf(Call call) {
        @Nullable Object[] arguments = call.arguments();
        return arguments != null && call.name().startsWith("bind") ? arguments[0] : null;
    }

    private Flux<Object> execute(Call call) {
        Flux<Object> first = target == null ? null : flux(call.on(target));
        return Flux.deferContextual(context -> {
            String setting = ContextSettings.in(context).firstDemanded();
            if (setting != null) {
                return Flux.error(new ScopeViolationException("A statement was not sent, because its Context has the"
                        + " setting " + setting + " and its Connection was obtained without any. Add the ServerSettings"
                        + " around the factory's create() too."));
            } else if (first != null && connection.isKept()) {
                return first;
            } else if (first != null && connection.beginExecution()) {
                return watchedResults(first);
            }
            List<Call> made = List.copyOf(calls);
            return connection.next().flatMapMany(next -> {
                Object statement = Objects.requireNonNull(creation.on(next));
                made.forEach(earlier -> earlier.on(statement));
                return flux(call.on(statement));
            });
        });
    }

    private Flux<Object> watchedResults(Flux<Object> results) {
        AtomicBoolean emitted = new AtomicBoolean();
        AtomicBoolean ended = new AtomicBoolean();
        Runnable end = () -> {
            if (!ended.getAndSet(true)) {
                connection.done();
            }
        };
        return results.map(this::watched)
                .doOnNext(result -> emitted.set(true))
                // Mono.from cancels after the only result, and still reads it. Before that, the statement runs on
                // unseen.
                .doOnCancel(() -> (emitted.get() ? end : (Runnable) connection::keep).run())
                .doOnTerminate(end);
    }

    /** A result keeps the connection until it has been read. */
    private Object watched(Object result) {
        if (!StandIns.suits(result)) {
            connection.keep();
            return result;
        }
        connection.open();
        return standInFor(result, new AtomicBoolean());
    }

    private Object standInFor(Object result, AtomicBoolean subscribed) {
        return StandIns.of(result.getClass(), (standIn, call) -> {
            Object answer = call.on(result);
            if (answer instanceof Result filtered) {
                return standInFor(filtered, subscribed);
            }
            if (!(answer instanceof Publisher<?>)) {
                return answer;
            }
            Flux<Object> items = read(flux(answer), subscribed);
            return answer instanceof Mono<?> ? Mono.fromDirect(items) : items;
        });
    }

    private Flux<Object> read(Flux<Object> items, AtomicBoolean subscribed) {
        return new Flux<>() {
            @Override
            public void subscribe(CoreSubscriber<? super Object> subscriber) {
                // The driver may run the statement again for a second subscriber.
                if (!subscribed.getAndSet(true) || connection.open()) {
                    items.subscribe(new Reading(subscriber, connection));
                } else {
                    Operators.error(subscriber, new IllegalStateException("A Result can be consumed only once."));
                }
            }
        };
    }

    @SuppressWarnings("unchecked")
    private static Flux<Object> flux(@Nullable Object publisher) {
        return Flux.from((Publisher<Object>) Objects.requireNonNull(publisher));
    }
}
