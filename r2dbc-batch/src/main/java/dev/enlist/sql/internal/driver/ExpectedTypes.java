package dev.enlist.sql.internal.driver;

import dev.enlist.tx.spi.row.Oid;
import io.r2dbc.postgresql.client.TransactionStatus;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.postgresql.message.backend.ParameterDescription;
import io.r2dbc.postgresql.message.frontend.Describe;
import io.r2dbc.postgresql.message.frontend.ExecutionType;
import io.r2dbc.postgresql.message.frontend.FrontendMessage;
import io.r2dbc.postgresql.message.frontend.Parse;
import io.r2dbc.postgresql.message.frontend.Query;
import io.r2dbc.postgresql.message.frontend.Sync;
import io.r2dbc.spi.R2dbcException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import reactor.core.publisher.Mono;

/** Asks the server which types a statement's parameters should have, without running it or failing its transaction. */
public final class ExpectedTypes {

    private static final Set<String> NUMBERS = Set.of("INT2", "INT4", "INT8", "NUMERIC", "FLOAT4", "FLOAT8", "OID");

    private static final Pattern MARKER = Pattern.compile("\\$(\\d{1,5})");

    /** From each type, down through domains and arrays. */
    private static final String NUMBERS_AMONG = """
            with recursive part (whole, type) as (
                select id, id from pg_catalog.unnest('{%s}'::pg_catalog.oid[]) id
                union
                select whole, greatest(typbasetype, typelem) from part join pg_catalog.pg_type t on t.oid = type)
            select whole::pg_catalog.int4 from part join pg_catalog.pg_type t on t.oid = type where typcategory = 'N'""";

    /** What a value's form depends on in its column's type, or in the type of that one's elements. */
    public enum Kind {
        NUMBER,
        MOMENT,
        OTHER
    }

    private ExpectedTypes() {}

    /** The kind of each parameter, where none has a type of its own. */
    public static Mono<List<Kind>> of(String sql, DriverSession session) {
        return of(sql, new int[0], session);
    }

    static Mono<List<Kind>> of(String sql, int[] given, DriverSession session) {
        return Mono.defer(() -> describe(sql, given, session))
                .flatMap(types -> numbersAmong(types, given, session)
                        .map(numbers -> types.stream()
                                .map(type -> kindOf(type, numbers))
                                .toList()));
    }

    /** The id of each parameter's type. An error is the server's refusal of the text with the given types. */
    public static Mono<List<Integer>> describe(String sql, int[] given, DriverSession session) {
        List<FrontendMessage> messages = new ArrayList<>(
                List.of(new Parse("", given, sql), new Describe("", ExecutionType.STATEMENT), Sync.INSTANCE));
        if (session.status() != TransactionStatus.IDLE) {
            messages.add(0, new Query("SAVEPOINT enlist_types"));
            messages.add(new Query("ROLLBACK TO enlist_types; RELEASE enlist_types"));
        }
        return session.<List<Integer>>exchange(
                        sql,
                        messages,
                        message -> message instanceof ParameterDescription types ? types.getParameters() : null)
                .map(answers -> answers.get(0));
    }

    /** Whether the error lies in a text and its types, and not in the session or a wait. */
    public static boolean blamesTheText(R2dbcException error) {
        String state = String.valueOf(error.getSqlState());
        return state.startsWith("42") || state.startsWith("22") || state.startsWith("0A") || state.startsWith("3F");
    }

    /** The marker, from 0, that the server could give no type or two; else -1. */
    public static int blamedMarker(R2dbcException error) {
        String state = String.valueOf(error.getSqlState());
        Matcher named = MARKER.matcher(String.valueOf(error.getMessage()));
        return (state.equals("42P18") || state.equals("42P08")) && named.find()
                ? Integer.parseInt(named.group(1)) - 1
                : -1;
    }

    /** Those that are numbers, among the inferred types that are not built in. */
    private static Mono<List<String>> numbersAmong(List<Integer> types, int[] given, DriverSession session) {
        String unknown = IntStream.range(0, types.size())
                .filter(i -> i >= given.length || given[i] == Oid.UNSPECIFIED)
                .map(types::get)
                .filter(type -> !PostgresqlObjectId.isValid(type))
                .mapToObj(Integer::toUnsignedString)
                .collect(Collectors.joining(","));
        return unknown.isEmpty() ? Mono.just(List.of()) : session.query(NUMBERS_AMONG.formatted(unknown));
    }

    private static Kind kindOf(int type, List<String> otherNumbers) {
        String name = PostgresqlObjectId.isValid(type)
                ? PostgresqlObjectId.valueOf(type).name().replace("_ARRAY", "")
                : "";
        if (NUMBERS.contains(name) || otherNumbers.contains(Integer.toString(type))) {
            return Kind.NUMBER;
        }
        return name.equals("TIMESTAMPTZ") ? Kind.MOMENT : Kind.OTHER;
    }
}
