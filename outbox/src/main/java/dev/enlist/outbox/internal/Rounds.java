package dev.enlist.outbox.internal;

import dev.enlist.outbox.spi.Tracing;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.sql.Step;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import reactor.core.publisher.Mono;

/**
 * A worker's own statements. A <em>round</em> is one transaction that records what became of messages, renews leases and
 * claims more messages. It never waits for a message's row, so no handler can hold it up.
 */
final class Rounds {

    /** How many changed keys one round looks at. */
    private static final int KEYS = 500;

    /** A larger payload does not come with its claim, so that the claimed messages take little memory. */
    private static final int SMALL_PAYLOAD = 16 << 10;

    private static final String CHANGE = """
            with written as (
                update @name set claim = :next::bigint, attempts = :attempts::int, dead = :dead::boolean,
                    last_error = coalesce(:error::text, last_error),
                    due_at = case when not :dead::boolean
                        then coalesce(clock_timestamp() + :wait::interval, ready_at) end
                where id = (select id from @name where id = :id and claim = :token for update skip locked)
                returning id)
            select case when exists (select from written) then 'WRITTEN'
                when exists (select from @name where id = :id and claim = :token) then 'LOCKED' else 'LOST' end""";

    private static final String RENEW = """
            insert into @name_lease select unnest(:tokens::bigint[]), clock_timestamp() + :lease::interval
            on conflict (claim) do update set ends_at = excluded.ends_at""";

    private static final String FORGET_LEASES = """
            delete from @name_lease
            where claim = any(array(select claim from @name_lease where ends_at < now() for update skip locked))""";

    /**
     * Gives the first message of each changed key its due time. Whatever adds or removes a message with a key notes that
     * key in the same transaction, so the round that sees the later of two notes sees both changes.
     *
     * <p>A message is made due no earlier than this worker's position, so that the claim behind this statement finds it.
     * The key is looked up with {@code >=}, because with {@code =} the planner may walk the primary key instead.
     */
    private static final String RELEASE = """
            with changed as (
                delete from @name_changed
                where ctid = any(array(select ctid from @name_changed limit %d for update skip locked))
                returning key),
            head as (
                select first.id from (select distinct key from changed) as c,
                    lateral (select id, key from @name where key >= c.key order by key, id limit 1) as first
                where first.key = c.key),
            released as (
                update @name
                set due_at = greatest(ready_at, (:positions::timestamptz[])[array_position(:topics::text[], topic)])
                where id = any(array(
                    select id from @name where id = any(array(select id from head)) and due_at is null and not dead
                    for update skip locked)))
            select count(*) from changed""".formatted(KEYS);

    /** Named, as a statement with a star and a function would be planned anew each time. */
    private static final String CLAIMED =
            "id, token, m.topic, ordered, payload, settings, trace, due_at, earlier_attempts, abandoned_token, counted";

    /**
     * Takes due messages topic by topic until it has enough, and gives them as they were before. It leaves an attempt
     * uncounted if that is the last one or follows a crash, so that only a message that really ran can die of a crash.
     */
    private static final String CLAIM = """
            with picked as materialized (
                select %1$s
                from unnest(:topics::text[], :positions::timestamptz[]) as t (topic, position),
                    lateral (
                        select id, :salt::bigint # id as token, topic, key is not null as ordered,
                            case when octet_length(payload) <= %2$d then payload end as payload,
                            settings, trace, due_at, attempts as earlier_attempts, claim as abandoned_token,
                            claim is null and attempts + 1 < :max_attempts as counted
                        from @name m
                        where topic = t.topic and due_at between t.position and now()
                            and (claim is null or coalesce(
                                (select ends_at < now() from @name_lease l where l.claim = m.claim), true))
                        order by due_at limit :most for update skip locked) as m
                limit :most),
            claimed as (
                update @name set claim = :salt::bigint # id, due_at = clock_timestamp() + :lease::interval,
                    attempts = attempts + (claim is null and attempts + 1 < :max_attempts)::int
                where id = any(array(select id from picked)))
            select %1$s from picked as m""".formatted(CLAIMED, SMALL_PAYLOAD);

    /** Finds the transactions by the advisory lock that {@link Attempts} takes in each. */
    private static final String END_SESSIONS = """
            select pg_terminate_backend(pid) from pg_locks
            where locktype = 'advisory' and objsubid = 1 and granted
                and (classid::bigint << 32 | objid::bigint) = any(:tokens::bigint[])""";

    /**
     * What to do in a round.
     *
     * @param most how many messages to claim, which may be 0
     * @param positions for each topic that has one, the due time before which not to look
     */
    record Request(List<Change> changes, List<Claim> renewals, int most, Map<String, Instant> positions) {}

    /**
     * What a round did.
     *
     * @param outcomes one for each of the request's changes
     * @param moreKeys whether changed keys may be left
     */
    record Result(List<Change.Outcome> outcomes, List<Claim> claims, boolean moreKeys) {}

    private final WorkerOptions options;
    private final Table table;
    private final TransactionScope scope;
    private final List<String> topics;
    private int firstTopic;

    Rounds(WorkerOptions options) {
        this.options = options;
        this.table = options.table();
        this.topics = List.copyOf(options.handlers().keySet());
        String patience = Integer.toString(Limits.serverMillis(options.patience()));
        this.scope = TransactionScope.requiresNew()
                .named(Tracing.ROUND)
                .isolation(IsolationLevel.READ_COMMITTED)
                .timeout(options.patience())
                // If this process freezes in a round, the server is waiting either to read or to write.
                .setting("idle_in_transaction_session_timeout", patience)
                .setting("tcp_user_timeout", patience)
                // A round that a crash of the server loses only makes its claims void.
                .setting("synchronous_commit", "off")
                // A queue is empty when it is analysed and huge a second later, so its statistics must not choose
                // plans.
                .setting("enable_seqscan", "off")
                .setting("enable_bitmapscan", "off")
                .setting("plan_cache_mode", "force_generic_plan")
                .setting("jit", "off");
    }

    /**
     * Runs a round. Only one may run at a time.
     *
     * @param beforeCommit gets the claims, which may hold even if the round then fails
     */
    Mono<Result> run(Request request, Consumer<List<Claim>> beforeCommit) {
        List<Step> steps = new ArrayList<>(List.of(Schema.check(table)));
        List<Rows<Change.Outcome>> changes =
                request.changes.stream().map(this::write).toList();
        steps.addAll(changes);
        if (!request.renewals.isEmpty()) {
            steps.add(table.sql(RENEW)
                    .bind("tokens", request.renewals.stream().map(Claim::token).toList())
                    .bind("lease", Limits.interval(options.lease())));
            steps.add(table.sql(FORGET_LEASES));
        }
        // Each topic is first in turn, so that a flood in one does not starve the others.
        firstTopic = (firstTopic + (request.most > 0 ? 1 : 0)) % topics.size();
        Rows<Integer> release = byTopic(RELEASE, request).mapTo(Integer.class);
        Rows<Claim> claim = byTopic(CLAIM, request)
                .bind("salt", ThreadLocalRandom.current().nextLong())
                .bind("max_attempts", options.maxAttempts())
                .bind("most", request.most)
                .bind("lease", Limits.interval(options.lease()))
                .mapTo(Claim.class);
        if (request.most > 0) {
            steps.addAll(List.of(release, claim));
        }
        Mono<Result> round = table.db().batch(steps).execute().map(results -> {
            List<Change.Outcome> outcomes =
                    changes.stream().map(it -> results.get(it).get(0)).toList();
            return request.most == 0
                    ? new Result(outcomes, List.of(), false)
                    : new Result(
                            outcomes, results.get(claim), results.get(release).get(0) == KEYS);
        });
        return scope.run(round.doOnNext(result -> beforeCommit.accept(result.claims)))
                .flatMap(result -> endAbandoned(result.claims).thenReturn(result));
    }

    private Rows<Change.Outcome> write(Change change) {
        return table.sql(CHANGE)
                .bind("id", change.claim().id())
                .bind("token", change.claim().token())
                .bind("next", change.token())
                .bind("attempts", change.attempts())
                .bind("dead", change.dead())
                .bind("error", change.error())
                .bind("wait", Optional.ofNullable(change.dueIn()).map(Limits::interval))
                .mapTo(Change.Outcome.class);
    }

    private Query byTopic(String template, Request request) {
        List<String> inTurn = new ArrayList<>(topics);
        Collections.rotate(inTurn, -firstTopic);
        List<String> positions = inTurn.stream()
                .map(it -> request.positions.getOrDefault(it, Instant.EPOCH).toString())
                .toList();
        return table.sql(template).bind("topics", inTurn).bind("positions", positions);
    }

    /** A frozen or unreachable worker's transaction can no longer commit, but its locks would stop the next attempt. */
    private Mono<?> endAbandoned(List<Claim> claims) {
        List<Long> tokens = claims.stream()
                .map(Claim::abandonedToken)
                .filter(Objects::nonNull)
                .toList();
        if (tokens.isEmpty()) {
            return Mono.empty();
        }
        WorkerLog.LOG.warn(
                "The lease of {} messages in {} has run out, and this worker takes them over.", tokens.size(), table);
        return scope.run(table.sql(END_SESSIONS).bind("tokens", tokens).update())
                .doOnError(failure -> WorkerLog.LOG.warn(
                        "The transactions of a vanished worker could not be ended. Handlers may wait for their locks.",
                        failure))
                .onErrorComplete();
    }
}
