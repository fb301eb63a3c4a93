package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.tx.spi.row.ArrayLiteral;
import dev.enlist.tx.spi.row.Oid;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import reactor.core.publisher.Mono;

/**
 * What matters of a type, looking through domains and arrays.
 *
 * @param comparesItsOwnWay whether it is a string that would be compared wrongly as text, as citext and char(n) are
 */
record TypeFacts(boolean list, boolean comparesItsOwnWay, boolean json, Labels labels) {

    static final TypeFacts PLAIN = new TypeFacts(false, false, false, Labels.NONE);

    private static final int FIRST_OF_THE_USERS = 16_384;
    private static final int BPCHAR_ARRAY = 1_014;

    private static final Map<Integer, TypeFacts> BUILT_IN = Map.of(
            Oid.BPCHAR,
            new TypeFacts(false, true, false, Labels.NONE),
            BPCHAR_ARRAY,
            new TypeFacts(true, true, false, Labels.NONE),
            Oid.JSON,
            new TypeFacts(false, false, true, Labels.NONE),
            Oid.JSONB,
            new TypeFacts(false, false, true, Labels.NONE));

    private static final String QUERY = """
            with recursive part (whole, type, list) as (
                select id, id, false from pg_catalog.unnest('{%s}'::pg_catalog.oid[]) id
                union
                select whole, greatest(typbasetype, typelem), list or typbasetype = 0
                from part join pg_catalog.pg_type t on t.oid = type where typbasetype <> 0 or typcategory = 'A')
            select array[whole::int4::text, list::text, (typcategory = 'S' and t.oid not in (19, 25, 1043))::text,
                    (t.oid in (114, 3802))::text]
                || array(select enumlabel::text from pg_catalog.pg_enum where enumtypid = t.oid)
            from part join pg_catalog.pg_type t on t.oid = type where typbasetype = 0 and typcategory <> 'A'""";

    /** Of those types that are not {@link #PLAIN}. Only types that are not built in take a round trip. */
    static Mono<Map<Integer, TypeFacts>> of(IntStream types, DriverSession session) {
        Map<Integer, TypeFacts> facts = new HashMap<>(BUILT_IN);
        String users = types.filter(type -> Integer.compareUnsigned(type, FIRST_OF_THE_USERS) >= 0)
                .distinct()
                .mapToObj(Integer::toUnsignedString)
                .collect(Collectors.joining(","));
        return users.isEmpty()
                ? Mono.just(facts)
                : session.query(QUERY.formatted(users)).map(rows -> {
                    for (String row : rows) {
                        List<String> parts = Arrays.stream(ArrayLiteral.parse(row))
                                .map(String::valueOf)
                                .toList();
                        facts.put(
                                Integer.valueOf(parts.get(0)),
                                new TypeFacts(
                                        parts.get(1).equals("true"),
                                        parts.get(2).equals("true"),
                                        parts.get(3).equals("true"),
                                        new Labels(parts.subList(4, parts.size()))));
                    }
                    return facts;
                });
    }
}
