package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.InDoubtTransaction;
import dev.enlist.tx.InDoubtTransaction.Decision;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.support.TextQueries;
import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** One inspection of all of a coordinator's databases. It uses one connection to each, beneath that database's pool. */
final class Inspection {

    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    /**
     * Lists the current database's prepared transactions. The view covers the whole server, but a transaction can be
     * finished only from its own database.
     */
    private static final String LIST = "select pg_is_in_recovery()::text, " + ParticipantDatabase.FINGERPRINT + ", gid,"
            + " (1000 * extract(epoch from clock_timestamp() - prepared))::bigint::text"
            + " from (select) one left join pg_prepared_xacts"
            + " on database = current_database() and gid like 'enlist:%'";

    /**
     * A prepared transaction that a participant has listed.
     *
     * @param gid null if the id's format is not known
     */
    record Found(String text, @Nullable Gid gid, ParticipantDatabase site, Duration age) {
        InDoubtTransaction with(Decision decision) {
            return new InDoubtTransaction(text, site.name(), age, decision);
        }
    }

    /**
     * The prepared transactions found on all participants.
     *
     * @param labels the participants that have answered
     */
    record Listing(List<String> labels, List<Found> found) {}

    final DecisionTable table;

    /** The first failure of each participant. */
    final Map<String, Throwable> failures = new ConcurrentHashMap<>();

    private final Coordination coordination;
    private final Map<ParticipantDatabase, DirectConnection> sessions = new LinkedHashMap<>();

    Inspection(DecisionTable table, ContextView context) {
        this.table = table;
        this.coordination = table.coordination();
        coordination.sites.forEach(site -> sessions.put(site, new DirectConnection(site.direct(), context, TIMEOUT)));
    }

    DirectConnection direct(ParticipantDatabase site) {
        return Objects.requireNonNull(sessions.get(site));
    }

    ParticipantDatabase home() {
        return coordination.decisionSite;
    }

    <T> Mono<T> failed(ParticipantDatabase site, Throwable failure) {
        failures.putIfAbsent(site.name(), failure);
        return Mono.empty();
    }

    /** This coordinator's prepared transactions, oldest first. */
    Mono<Listing> list() {
        return table.log(direct(home()))
                .flatMap(log -> Flux.fromIterable(coordination.sites)
                        .flatMapSequential(site -> list(site, log).onErrorResume(failure -> failed(site, failure)))
                        .collectList()
                        .map(Inspection::merge));
    }

    private Mono<Listing> list(ParticipantDatabase site, String log) {
        return direct(site)
                .call(connection -> TextQueries.rows(connection, LIST))
                .map(rows -> {
                    if (Boolean.parseBoolean(rows.get(0).get(0))) {
                        throw new TransactionException(
                                "The participant \"" + site.name() + "\" is a standby, which does not"
                                        + " show prepared transactions. Point its factory at the primary.");
                    }
                    List<Found> found = rows.stream()
                            .filter(row -> Gid.belongs(row.get(2), log, coordination.name))
                            .map(row -> new Found(
                                    row.get(2),
                                    Gid.parse(row.get(2)),
                                    site,
                                    Duration.ofMillis(Long.parseLong(row.get(3)))))
                            .toList();
                    return new Listing(List.of(site.label(rows.get(0).get(1))), found);
                });
    }

    /**
     * Merges the listings without duplicates. Participants that are schemas of one database list each other's
     * transactions.
     */
    private static Listing merge(List<Listing> listings) {
        Map<String, Found> byGid = new LinkedHashMap<>();
        for (Listing listing : listings) {
            for (Found found : listing.found) {
                Gid gid = found.gid;
                if (!byGid.containsKey(found.text)
                        || (gid != null && gid.participant().equals(found.site.name()))) {
                    byGid.put(found.text, found);
                }
            }
        }
        return new Listing(
                listings.stream().flatMap(listing -> listing.labels.stream()).toList(),
                byGid.values().stream()
                        .sorted(Comparator.comparing(Found::age).reversed())
                        .toList());
    }

    /**
     * Emits the complete list as an in-memory Flux, so that the connections can close without waiting for its
     * subscriber.
     */
    Mono<Flux<InDoubtTransaction>> inDoubt() {
        return list().flatMap(listing -> {
            List<String> ids = listing.found.stream()
                    .map(Found::gid)
                    .filter(Objects::nonNull)
                    .map(Gid::transaction)
                    .toList();
            return direct(home())
                    .call(connection -> table.read(connection, ids))
                    .map(decisions -> Flux.fromIterable(listing.found)
                            .map(found -> found.with(
                                    found.gid == null
                                            ? Decision.UNKNOWN_FORMAT
                                            : decisions.getOrDefault(found.gid.transaction(), Decision.UNDECIDED)))
                            .concatWith(Mono.defer(this::unreachable)));
        });
    }

    private Mono<InDoubtTransaction> unreachable() {
        return failures.isEmpty()
                ? Mono.empty()
                : Mono.error(new TransactionException(
                        "The list is incomplete, as these participants could not be asked: " + failures.keySet() + ".",
                        failures.values().iterator().next()));
    }

    Mono<Void> close() {
        return Flux.fromIterable(sessions.values())
                .flatMap(DirectConnection::close)
                .then();
    }
}
