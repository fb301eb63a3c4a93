package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.tx.internal.row.ArrayLiteral;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * The facts about a server type that inference needs, looking through domains and arrays.
 *
 * @param base the underlying type, with all domains and array dimensions removed
 * @param askedAt when the catalog was asked
 */
record TypeFacts(boolean list, int base, boolean number, boolean vector, Labels labels, long askedAt) {

    private static final String ARRAY = "_ARRAY";
    private static final Set<String> NUMBERS = Set.of("INT2", "INT4", "INT8", "NUMERIC", "FLOAT4", "FLOAT8", "OID");

    private static final Map<Integer, TypeFacts> BUILT_IN = Arrays.stream(PostgresqlObjectId.values())
            .collect(Collectors.toMap(PostgresqlObjectId::getObjectId, TypeFacts::of));

    private static final String QUERY = """
            with recursive part (whole, type, list) as (
                select id, id, false from pg_catalog.unnest('{%s}'::pg_catalog.oid[]) id
                union
                select whole, greatest(typbasetype, typelem), list or typbasetype = 0
                from part join pg_catalog.pg_type t on t.oid = type where typbasetype <> 0 or typcategory = 'A')
            select array[whole::text, list::text, type::text, (typcategory = 'N')::text, (%s)::text]
                || array(select enumlabel::text from pg_catalog.pg_enum where enumtypid = t.oid)
            from part join pg_catalog.pg_type t on t.oid = type where typbasetype = 0 and typcategory <> 'A'""";

    private static TypeFacts of(PostgresqlObjectId type) {
        String base = type.name().replace(ARRAY, "");
        return new TypeFacts(
                type.name().endsWith(ARRAY),
                PostgresqlObjectId.valueOf(base).getObjectId(),
                NUMBERS.contains(base),
                false,
                Labels.NONE,
                0);
    }

    /** Null unless the driver knows the type. */
    static @Nullable TypeFacts builtIn(int type) {
        return BUILT_IN.get(type);
    }

    /** Asks the catalog. A type that has been dropped is left out. */
    static Mono<Map<Integer, TypeFacts>> read(List<Integer> types, DriverSession session) {
        long now = System.nanoTime();
        String ids = types.stream().map(Integer::toUnsignedString).collect(Collectors.joining(","));
        return session.query(QUERY.formatted(ids, TypeCatalog.IS_VECTOR))
                .map(rows -> rows.stream()
                        .map(row -> Arrays.stream(ArrayLiteral.parse(row))
                                .map(String::valueOf)
                                .toList())
                        .collect(Collectors.toMap(
                                parts -> Integer.parseUnsignedInt(parts.get(0)),
                                parts -> new TypeFacts(
                                        parts.get(1).equals("true"),
                                        Integer.parseUnsignedInt(parts.get(2)),
                                        parts.get(3).equals("true"),
                                        parts.get(4).equals("true"),
                                        new Labels(parts.subList(5, parts.size())),
                                        now))));
    }

    boolean isEnum() {
        return !labels.all().isEmpty();
    }

    /** The approximate size of these facts in bytes. */
    long weight() {
        return 96
                + labels.all().stream().mapToLong(label -> 56 + label.length()).sum();
    }
}
