package dev.enlist.tx.internal.scope;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.failure.TooManyHeldItems;
import dev.enlist.tx.internal.retry.Attempt;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.stream.Spool;
import dev.enlist.tx.internal.support.Deadline;
import dev.enlist.tx.internal.support.Stack;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import reactor.core.CoreSubscriber;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.publisher.Operators;
import reactor.core.publisher.Sinks;
import reactor.util.context.ContextView;

/** Assembles a scope around a body, choosing at each subscription how it relates to the ambient transaction. */
public final class Scopes {

    private enum Role {
        OWNING,
        NESTED,
        JOINED,
        PLAIN
    }

    private Scopes() {}

    public static <T> Mono<T> run(ScopeOptions options, Mono<T> body) {
        Mono<T> once = Mono.create(sink -> {
            ContextView context = sink.contextView();
            Stack.checkHeadroom();
            Role role = roleOf(options, context);
            single(open(role, options, context), body, options, expiry(role, options), sink);
        });
        if (options.retry() == null) {
            return once;
        }
        return Mono.deferContextual(context -> roleOf(options, context) != Role.OWNING
                ? once
                : ScopeRetry.<T>run(
                                options,
                                context,
                                (owner, expiry) -> Mono.<T>create(sink -> {
                                            Stack.checkHeadroom();
                                            single(owner.get(), body, options, expiry, sink);
                                        })
                                        .flux())
                        .singleOrEmpty());
    }

    public static <T> Flux<T> run(ScopeOptions options, Flux<T> body) {
        return Flux.deferContextual(context -> switch (roleOf(options, context)) {
            case OWNING, NESTED -> run(options, hold(options, body)).flatMapIterable(Function.identity());
            case JOINED, PLAIN -> stream(options, body);
        });
    }

    public static <T> Flux<T> stream(ScopeOptions options, Flux<T> body) {
        return Flux.deferContextual(context -> {
            Role role = roleOf(options, context);
            if (role == Role.OWNING && options.retry() != null) {
                return ScopeRetry.run(options, context, (owner, expiry) -> streaming(owner, body, options, expiry));
            }
            return role == Role.NESTED
                    ? streamInSavepoint(options, body, context)
                    : streaming(() -> open(role, options, context), body, options, expiry(role, options));
        });
    }

    private static <T> void single(
            Boundary boundary, Mono<T> body, ScopeOptions options, long expiry, MonoSink<T> sink) {
        BodySubscriber<T> subscriber = new BodySubscriber.Single<>(boundary, sink);
        sink.onCancel(subscriber::cancelled);
        subscriber.start(body, options, expiry);
    }

    private static <T> Flux<T> streaming(
            Supplier<? extends Boundary> boundary, Flux<T> body, ScopeOptions options, long expiry) {
        return new Flux<T>() {
            @Override
            public void subscribe(CoreSubscriber<? super T> downstream) {
                Stack.checkHeadroom();
                BodySubscriber.Streaming<T> subscriber;
                try {
                    subscriber = new BodySubscriber.Streaming<>(boundary.get(), downstream);
                } catch (TransactionException refused) {
                    Operators.error(downstream, refused);
                    return;
                }
                subscriber.signalSubscription();
                subscriber.start(body, options, expiry);
            }
        };
    }

    /**
     * Streams a nested scope's items. A savepoint has the connection to itself, so a statement that the subscriber runs
     * for an item waits for the scope to end. To avoid that deadlock, the scope then buffers its remaining items in a
     * spool.
     */
    private static <T> Flux<T> streamInSavepoint(ScopeOptions options, Flux<T> body, ContextView context) {
        Spool<T> spool = new Spool<>();
        Sinks.Empty<Void> cancelled = Sinks.empty();
        Supplier<Boundary> open = () -> {
            NestedScope nested = new NestedScope(options, Objects.requireNonNull(Membership.in(context)), context);
            nested.savepoint.onContention(() -> spool.bufferRemainingRows(options.maxHeldItems()));
            return nested;
        };
        Flux<T> checked = body.doOnNext(item -> requireRoom(spool)).doOnComplete(() -> requireRoom(spool));
        Mono<T> feed = spool.fill(streaming(open, checked, options, expiry(Role.NESTED, options))
                        .takeUntilOther(cancelled.asMono()))
                .doOnSuccess(nothing -> spool.end(null))
                .doOnError(spool::end)
                .onErrorComplete()
                .then(Mono.empty());
        return Flux.merge(1, spool.items().doOnCancel(() -> cancelled.tryEmitEmpty()), feed);
    }

    private static void requireRoom(Spool<?> spool) {
        if (spool.overflow() instanceof RuntimeException overflow) {
            throw overflow;
        }
    }

    private static <T> Mono<List<T>> hold(ScopeOptions options, Flux<T> body) {
        return body.<List<T>>collect(ArrayList::new, (items, item) -> {
            if (items.size() == options.maxHeldItems()) {
                ScopeViolationException overflow = new ScopeViolationException(
                        "run(Flux) holds its items until the commit, and there are more than "
                                + options.maxHeldItems()
                                + ", so it rolled back. Use stream(Flux), which emits at once, or raise"
                                + " maxHeldItems on the scope.");
                overflow.initCause(new TooManyHeldItems(options.maxHeldItems()));
                throw overflow;
            }
            items.add(item);
        });
    }

    private static Role roleOf(ScopeOptions options, ContextView context) {
        boolean inside = Membership.in(context) != null;
        return switch (options.propagation()) {
            case REQUIRED -> inside ? Role.JOINED : Role.OWNING;
            case REQUIRES_NEW -> Role.OWNING;
            case NESTED -> inside ? Role.NESTED : Role.OWNING;
            case SUPPRESS, SESSION -> Role.PLAIN;
            case SUPPORTS -> inside ? Role.JOINED : Role.PLAIN;
            case MANDATORY -> {
                if (!inside) {
                    throw new ScopeViolationException(
                            "The " + options.describe("scope") + " is mandatory(), and there"
                                    + " is no transaction. Call it inside a scope; a bare subscribe() or toFuture() leaves it.");
                }
                yield Role.JOINED;
            }
            case NEVER -> {
                if (inside) {
                    throw new ScopeViolationException("The " + options.describe("scope") + " is never(), and there is"
                            + " a transaction. Call it outside the transaction, or use suppress().");
                }
                yield Role.PLAIN;
            }
        };
    }

    private static Boundary open(Role role, ScopeOptions options, ContextView context) {
        return switch (role) {
            case OWNING -> new OwningScope(options, context, Attempt.begin(options, context), null);
            case NESTED -> new NestedScope(options, Objects.requireNonNull(Membership.in(context)), context);
            case JOINED -> new JoinedScope(options, Objects.requireNonNull(Membership.in(context)), context);
            case PLAIN -> PlainScope.open(options, context);
        };
    }

    /**
     * When the scope's deadline expires. Only an owning scope has the default timeout; other scopes have a deadline
     * only if the user set a timeout.
     */
    private static long expiry(Role role, ScopeOptions options) {
        return role == Role.OWNING || options.timeoutChosen()
                ? Deadline.expiry(options.timeoutNanos())
                : Deadline.NEVER;
    }
}
