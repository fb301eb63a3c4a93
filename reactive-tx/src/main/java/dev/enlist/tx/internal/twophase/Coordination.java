package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.Coordinator;
import dev.enlist.tx.InDoubtTransaction;
import dev.enlist.tx.RecoveryReport;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.CommitProtocol;
import dev.enlist.tx.internal.state.Lane;
import dev.enlist.tx.internal.state.Tx;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A coordinator's configuration, and the place of its table once that is known. */
public final class Coordination implements Coordinator, CommitProtocol {

    private static final Duration INITIALIZE_TIMEOUT = Duration.ofSeconds(30);
    private static final Duration POOL_TIMEOUT = Duration.ofSeconds(1);

    final String name;
    final ParticipantDatabase decisionSite;
    final List<ParticipantDatabase> sites;
    final Duration retention;
    private volatile @Nullable DecisionTable table;

    /**
     * Creates a coordinator.
     *
     * @param sites all participants, including the decision site
     */
    public Coordination(
            String name, ParticipantDatabase decisionSite, List<ParticipantDatabase> sites, Duration retention) {
        this.name = name;
        this.decisionSite = decisionSite;
        this.sites = sites;
        this.retention = retention;
    }

    public static Coordination of(Coordinator coordinator) {
        if (Objects.requireNonNull(coordinator, "coordinator") instanceof Coordination coordination) {
            return coordination;
        }
        throw new IllegalArgumentException(coordinator.getClass().getName()
                + " cannot coordinate. Use one from Coordinator.builder(), unwrapped.");
    }

    @Override
    public Mono<Void> initialize() {
        return DirectConnection.using(
                        decisionSite.source(),
                        INITIALIZE_TIMEOUT,
                        direct -> CommitSteps.inTransaction(
                                direct, connection -> Schema.create(connection, decisionSite)))
                .map(this::remember)
                .then();
    }

    @Override
    public Mono<RecoveryReport> recover() {
        return inspect(inspection -> new Recovery(inspection).run());
    }

    @Override
    public Flux<InDoubtTransaction> inDoubt() {
        return inspect(Inspection::inDoubt).flatMapMany(Function.identity());
    }

    private <T> Mono<T> inspect(Function<Inspection, Mono<T>> work) {
        return table().flatMap(found -> Mono.usingWhen(
                Mono.deferContextual(context -> Mono.just(new Inspection(found, context))), work, Inspection::close));
    }

    /**
     * Finds the table once, outside any transaction. The pool is tried first, as it may set the search path. The
     * fallback is a connection beneath the pool, as the caller may hold the pool's last connection.
     */
    public Mono<DecisionTable> table() {
        return Mono.defer(() -> {
            DecisionTable known = table;
            return known != null
                    ? Mono.just(known)
                    : find(decisionSite.source(), POOL_TIMEOUT)
                            .onErrorResume(
                                    Failures::isConnectionLoss, busy -> find(decisionSite.direct(), Outcomes.TIMEOUT))
                            .map(this::remember)
                            .switchIfEmpty(Mono.error(() -> Schema.missing(decisionSite, null)));
        });
    }

    private static Mono<String> find(Source source, Duration patience) {
        return DirectConnection.using(source, patience, direct -> direct.call(Schema::find));
    }

    private DecisionTable remember(String schema) {
        DecisionTable found = new DecisionTable(this, schema);
        table = found;
        return found;
    }

    @Override
    public void requireParticipant(Source source) {
        var unused = siteOf(source);
    }

    @Override
    public Mono<Void> commit(Tx tx, Function<Lane, Mono<Void>> alone) {
        return new TwoPhaseCommit(tx, this).commit(alone);
    }

    /** Returns the participant for the database, or throws if there is none. */
    ParticipantDatabase siteOf(Source source) {
        for (ParticipantDatabase site : sites) {
            if (site.source().isSameAs(source)) {
                return site;
            }
        }
        throw new ScopeViolationException("The transaction touched a "
                + source.factory().getMetadata().getName() + " database that is not a participant of the " + this
                + ", so it could not be recovered after a crash. Add it with participant(name, factory), using the"
                + " same factory as its statements, or run its work in requiresNew() or suppress().");
    }

    @Override
    public String toString() {
        return sites.stream()
                .map(ParticipantDatabase::name)
                .collect(Collectors.joining(", ", "coordinator \"" + name + "\" (", ")"));
    }
}
