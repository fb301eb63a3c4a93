package dev.enlist.tx.internal.replica;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.source.Diverting;
import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.TransactionDefinition;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.util.context.ContextView;

/** Chooses the server for each borrowing. */
final class Routing {

    private final Source primary;
    private final List<Standby> standbys = new ArrayList<>();
    private final long patienceMillis;
    private final long catchUpNanos;
    private final LagLimit lagLimit;
    private final AtomicInteger rotation = new AtomicInteger();

    Routing(Source primary, List<Source> readers, Duration patience, Duration catchUp, Duration maxLag) {
        this.primary = primary;
        this.patienceMillis = patience.toMillis();
        this.catchUpNanos = catchUp.toNanos();
        this.lagLimit = new LagLimit(primary, patience, maxLag);
        for (Source reader : readers) {
            standbys.add(new Standby(reader, standbys.size() + 1));
        }
    }

    static Mono<Lsn> position(ConnectionFactory router) {
        return Mono.deferContextual(context -> Enlistment.inTransaction(context)
                ? Mono.error(new ScopeViolationException("position() was subscribed inside a transaction, whose commit"
                        + " it cannot cover. Subscribe to it after the scope, or in afterCommit."))
                : Enlistment.call(Source.of(router), Lsn.WRITTEN, Lsn::written)
                        // The query writes nothing, and its caller's own commit is not in doubt.
                        .onErrorMap(CommitUnknownException.class, it -> Objects.requireNonNullElse(it.getCause(), it)));
    }

    Mono<Connection> create() {
        return Mono.deferContextual(context -> standbys.isEmpty() || !suitsStandby(context)
                ? fromPrimary(context)
                : fromStandby(context).switchIfEmpty(Mono.defer(() -> fromPrimary(context))));
    }

    /** A hot standby refuses SERIALIZABLE, and a coordinator must find all its transactions on the primary. */
    private static boolean suitsStandby(ContextView context) {
        TransactionDefinition wanted = context.getOrDefault(TransactionDefinition.class, null);
        return wanted != null
                && Boolean.TRUE.equals(wanted.getAttribute(TransactionDefinition.READ_ONLY))
                && !IsolationLevel.SERIALIZABLE.equals(wanted.getAttribute(TransactionDefinition.ISOLATION_LEVEL))
                && !(wanted instanceof Characteristics characteristics && characteristics.distributed());
    }

    private Mono<Connection> fromPrimary(ContextView context) {
        return context.<Mono<Void>>getOrEmpty(Diverting.class)
                .orElse(Mono.empty())
                .then(Mono.from(primary.factory().create()));
    }

    private Mono<Connection> fromStandby(ContextView context) {
        return Mono.<Connection>create(sink -> lagLimit.floor(context, floor -> {
                    RequiredPosition demand = new RequiredPosition(RequiredPosition.presentedIn(context), floor);
                    tryNext(candidates(demand).iterator(), demand, catchUpNanos, sink);
                }))
                .doOnDiscard(Connection.class, late -> Mono.from(late.close()).subscribe());
    }

    private List<Standby> candidates(RequiredPosition demand) {
        long now = System.nanoTime();
        List<Standby> candidates = new ArrayList<>(standbys);
        candidates.removeIf(standby -> !standby.isWorthAsking(demand, now));
        Collections.rotate(candidates, rotation.getAndIncrement());
        return candidates;
    }

    /**
     * Tries the remaining standbys in order. Only the first gets time to catch up, as the others have had that time
     * too.
     */
    private void tryNext(Iterator<Standby> rest, RequiredPosition demand, long waitNanos, MonoSink<Connection> sink) {
        while (rest.hasNext()) {
            Standby standby = rest.next();
            if (standby.admit(System.nanoTime())) {
                new StandbyVisit(standby, demand, sink.contextView(), patienceMillis, waitNanos, connection -> {
                            if (connection != null) {
                                sink.success(connection);
                            } else {
                                tryNext(rest, demand, 0, sink);
                            }
                        })
                        .start();
                return;
            }
        }
        sink.success();
    }
}
