package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.Refused;
import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.text.SettingChange;
import dev.enlist.tx.spi.text.SqlFacts;
import dev.enlist.tx.spi.text.Verb;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.postgresql.client.TransactionStatus;
import io.r2dbc.spi.R2dbcException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** One command's statements, each with the types that it needs. It is used by one thread at a time. */
public final class TypedStatements {

    private final List<BoundSql> statements;
    private final TextSettings settings;
    private final DriverSession session;
    private final KnownTypes known;
    private final Set<Typing> used = new HashSet<>(2);

    /** The statements that the server must be asked about, by their text. */
    private final Map<String, List<Integer>> unknown = new LinkedHashMap<>(2);

    /** Types those whose texts are known. */
    public TypedStatements(List<BoundSql> given, TextSettings settings, DriverSession session) {
        this.statements = new ArrayList<>(given);
        this.settings = settings;
        this.session = session;
        this.known = KnownTypes.of(session);
        for (int i = 0; i < statements.size(); i++) {
            if (isOpen(statements.get(i), session.userCodecs()) && !typeIfKnown(i)) {
                unknown.computeIfAbsent(statements.get(i).sql(), text -> new ArrayList<>())
                        .add(i);
            }
        }
    }

    /** Whether a value of the statement may need another type. This needs no driver. */
    public static boolean mayNeedTypes(BoundSql statement) {
        for (Object value : statement.values()) {
            if (OpenValues.kindOf(value) != null) {
                return true;
            }
        }
        return false;
    }

    private static boolean isOpen(BoundSql statement, UserCodecs own) {
        return own.isEmpty()
                ? mayNeedTypes(statement)
                : Arrays.stream(statement.values()).anyMatch(value -> OpenValues.kindOf(value, own) != null);
    }

    /** Whether the statement may change what later ones need, so that those cannot be asked about before it has run. */
    public static boolean mayAffect(SqlFacts statement) {
        return statement.verb() == Verb.DEFINITION
                || statement.verb() == Verb.DO
                || (!statement.settings().isEmpty()
                        && statement.settings().stream().anyMatch(TypedStatements::isSearchPath));
    }

    /** Drops what is known if the statement may change a column's type, or what a name means to its session. */
    public static void beforeRunning(SqlFacts statement, DriverSession session) {
        if (statement.verb().isPlanned() && statement.settings().isEmpty()) {
            return;
        }
        if (statement.verb() == Verb.DO
                || statement.head(0).equals("alter")
                || statement.head(0).equals("drop")) {
            KnownTypes known = KnownTypes.of(session);
            known.clear();
            // Until then the change may be undone, and other sessions may learn the old types again.
            session.whenIdle(known::clear);
        }
        boolean temporary = statement.head(0).equals("create")
                && statement.head().stream().limit(4).anyMatch(word -> word.matches("temp(orary)?"));
        if (temporary || statement.settings().stream().anyMatch(change -> !change.local() && isSearchPath(change))) {
            KnownTypes.setApart(session, !temporary);
        }
    }

    private static boolean isSearchPath(SettingChange change) {
        return change.name().equalsIgnoreCase("search_path");
    }

    /** As they are to be sent, once none is unknown. The list is live. */
    public List<BoundSql> all() {
        return statements;
    }

    public boolean isAnyUnknown() {
        return !unknown.isEmpty();
    }

    /** Asks the server about the rest. It does not fail: a statement that could not be asked about fails when it is sent. */
    public Mono<Void> settle() {
        return Flux.defer(() -> Flux.fromIterable(
                        session.status() == TransactionStatus.FAILED ? List.<List<Integer>>of() : unknown.values()))
                .concatMap(this::settle)
                .then(Mono.fromRunnable(unknown::clear));
    }

    /** What is learnt for one mostly serves the others of its text. After a refusal they all go as they are. */
    private Mono<Void> settle(List<Integer> alike) {
        int first = alike.get(0);
        // Another command of the same flight may have asked meanwhile.
        Typing found = known.find(statements.get(first), settings, session);
        return (found != null ? Mono.just(found) : known.learn(statements.get(first), settings, session))
                .flatMap(typing -> {
                    type(first, typing);
                    List<Integer> rest = alike.stream()
                            .skip(1)
                            .filter(index -> !typeIfKnown(index))
                            .toList();
                    return rest.isEmpty() ? Mono.<Void>empty() : settle(rest);
                })
                .onErrorResume(failure -> Mono.fromRunnable(() -> refuse(first, failure)));
    }

    private boolean typeIfKnown(int index) {
        Typing typing = known.find(statements.get(index), settings, session);
        if (typing != null) {
            type(index, typing);
        }
        return typing != null;
    }

    private void type(int index, Typing typing) {
        used.add(typing);
        statements.set(index, typing.apply(statements.get(index), session));
    }

    private void refuse(int index, Throwable failure) {
        BoundSql given = statements.get(index);
        @Nullable Object[] values = given.values().clone();
        values[0] = new Refused(failure);
        statements.set(index, new BoundSql(given.sql(), values, given.control(), given.star()));
    }

    /** Has the texts asked about again if their types may be the cause. */
    public void failed(Throwable failure) {
        if (failure instanceof R2dbcException refusal) {
            used.forEach(typing -> typing.doubt(refusal));
        }
    }
}
