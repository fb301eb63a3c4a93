package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.state.CommitProtocol;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.spi.GlobalTransaction;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.context.Context;

/** A global transaction: it collects prepared branches, and then commits them all or rolls them all back. */
public final class GlobalCommit implements GlobalTransaction, CommitProtocol.Superior {

    private final Coordination coordination;
    private final OpenDecision decision;
    private final AtomicInteger numbers = new AtomicInteger();
    private final List<Branch> branches = new ArrayList<>();
    private final List<CommitProtocol.Ending> endings = new ArrayList<>();
    private volatile List<String> pending = List.of();
    private @Nullable Throwable failure;
    private int running;
    private boolean closed;

    private GlobalCommit(Coordination coordination, OpenDecision decision) {
        this.coordination = coordination;
        this.decision = decision;
    }

    /**
     * Runs the body as a global transaction. The steps have a subscription of their own, because the subscriber's
     * cancellation must stop only the body.
     */
    public static <T> Mono<T> run(Coordinator coordinator, Function<GlobalTransaction, Mono<T>> body) {
        Coordination coordination = Coordination.of(coordinator);
        return Mono.create(sink -> {
            if (Membership.in(sink.contextView()) != null) {
                throw new ScopeViolationException("Work that commits on connections of its own cannot be part of the"
                        + " surrounding transaction. Run it outside, or in suppress() to let it commit by itself.");
            }
            Sinks.Empty<Void> cancelled = Sinks.empty();
            AtomicBoolean gone = new AtomicBoolean();
            sink.onCancel(() -> {
                gone.set(true);
                var unused = cancelled.tryEmitError(new CancellationException("The subscriber cancelled."));
            });
            OpenDecision.begin(coordination, Tx.newId())
                    .flatMap(decision -> new GlobalCommit(coordination, decision).around(body, cancelled.asMono()))
                    .subscribe(
                            result -> sink.success(result.orElse(null)),
                            error -> {
                                if (!gone.get()) {
                                    sink.error(error);
                                }
                            },
                            null,
                            Context.of(sink.contextView()));
        });
    }

    private <T> Mono<Optional<T>> around(Function<GlobalTransaction, Mono<T>> body, Mono<Void> cancelled) {
        return Mono.firstWithSignal(
                        cancelled.then(Mono.<Optional<T>>never()),
                        Mono.defer(() -> body.apply(this)).singleOptional())
                .flatMap(result -> decision.commit(seal()).thenReturn(result))
                .onErrorResume(error -> notCommitted(error).then(Mono.defer(() -> Mono.error(error))))
                .flatMap(result -> committed().thenReturn(result));
    }

    private synchronized List<Branch> seal() {
        closed = true;
        if (failure != null) {
            throw new TransactionAbortedException(
                    "All branches are rolled back because one has failed, which is the cause.", failure);
        }
        if (running > 0) {
            throw new ScopeViolationException("The body ended while " + running + " of its branches were running, so"
                    + " all are rolled back. Make the body wait for every branch.");
        }
        return List.copyOf(branches);
    }

    private Mono<Void> committed() {
        return decision.close().then(Outcomes.commitAll(branches)).flatMap(untold -> {
            pending = untold;
            return end(null);
        });
    }

    private Mono<Void> notCommitted(Throwable error) {
        synchronized (this) {
            closed = true;
        }
        if (decision.isInDoubt()) {
            return decision.close().then(end(error));
        }
        // The body can fail with the unknown commit of some other transaction.
        Throwable cause = error instanceof CommitUnknownException
                ? new TransactionAbortedException("The global transaction's body has failed.", error)
                : error;
        return decision.close().then(Outcomes.rollBackAll(branches, error)).then(end(cause));
    }

    private Mono<Void> end(@Nullable Throwable error) {
        return Flux.fromIterable(endings)
                .concatMap(ending -> ending.after(error, pending))
                .then();
    }

    @Override
    public <T> Mono<T> branch(TransactionScope scope, Mono<T> work) {
        return Mono.defer(() -> {
            enter();
            AtomicReference<@Nullable Tx> attempt = new AtomicReference<>();
            Mono<T> enlisted = Mono.deferContextual(context -> {
                Membership member = Membership.in(context);
                if (member == null) {
                    throw new ScopeViolationException(
                            "A branch needs a transaction. Give it required() or requiresNew() as its scope.");
                }
                attempt.set(member.frame.tx);
                member.frame.tx.becomeBranch(this, coordination);
                return work;
            });
            return scope.run(enlisted)
                    .doOnSuccess(result -> leave(
                            Objects.requireNonNull(attempt.get()).isHandedOver()
                                    ? null
                                    : new TransactionException("A branch asked to roll back.")))
                    .doOnError(this::leave)
                    .doOnCancel(() -> cancelled(attempt.get()))
                    .contextWrite(context -> Membership.in(context) == null ? context : Outside.of(context, false));
        });
    }

    @Override
    public Mono<Void> prepare(Tx branch, CommitProtocol.Ending ending) {
        return new TwoPhaseCommit(branch, coordination).prepareFor(this, ending);
    }

    /**
     * Fails a cancelled branch unless it is already prepared. Operators such as {@code next} cancel a source that has
     * given its value, which is no failure.
     */
    private void cancelled(@Nullable Tx attempt) {
        if (attempt == null || !attempt.isHandedOver()) {
            leave(new CancellationException("A branch was cancelled."));
        }
    }

    private synchronized void enter() {
        requireOpen();
        running++;
    }

    private synchronized void leave(@Nullable Throwable error) {
        running--;
        doom(error);
    }

    synchronized void doom(@Nullable Throwable error) {
        failure = failure == null ? error : failure;
    }

    /**
     * Takes over prepared branches. Throws if the outcome is already being settled; the caller must then roll its
     * branches back.
     */
    synchronized void adopt(List<Branch> prepared, CommitProtocol.Ending ending) {
        requireOpen();
        branches.addAll(prepared);
        endings.add(ending);
    }

    private void requireOpen() {
        if (closed) {
            throw new TransactionEndedException("A branch came after its global transaction had ended, and has no"
                    + " effect. Make the body wait for every branch.");
        }
    }

    Intent intent() {
        return decision.intent();
    }

    int nextNumber() {
        return numbers.incrementAndGet();
    }

    @Override
    public String id() {
        return decision.intent().id();
    }

    @Override
    public List<String> pendingParticipants() {
        return pending;
    }
}
