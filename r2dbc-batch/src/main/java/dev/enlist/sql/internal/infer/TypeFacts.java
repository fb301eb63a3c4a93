package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.sql.internal.types.ServerType;
import dev.enlist.sql.internal.types.ServerType.Form;
import dev.enlist.sql.internal.types.TypeCatalog;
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
 * @param form the form of that type
 * @param askedAt when the catalog was asked
 */
record TypeFacts(boolean list, int base, Form form, Labels labels, long askedAt) {

    private static final String ARRAY = "_ARRAY";
    private static final Set<String> NUMBERS = Set.of("INT2", "INT4", "INT8", "NUMERIC", "FLOAT4", "FLOAT8", "OID");

    private static final Map<Integer, TypeFacts> BUILT_IN = Arrays.stream(PostgresqlObjectId.values())
            .collect(Collectors.toMap(PostgresqlObjectId::getObjectId, TypeFacts::of));

    private static TypeFacts of(PostgresqlObjectId type) {
        String base = type.name().replace(ARRAY, "");
        return new TypeFacts(
                type.name().endsWith(ARRAY),
                PostgresqlObjectId.valueOf(base).getObjectId(),
                NUMBERS.contains(base) ? Form.NUMBER : Form.PLAIN,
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
        return TypeCatalog.readAll(types.stream().mapToInt(Integer::intValue), session::queryOne)
                .map(catalog -> types.stream()
                        .filter(type -> !catalog.find(type).is(Form.UNKNOWN))
                        .collect(Collectors.toMap(type -> type, type -> of(catalog, type, now))));
    }

    private static TypeFacts of(TypeCatalog catalog, int type, long askedAt) {
        ServerType leaf = catalog.leaf(type);
        return new TypeFacts(
                catalog.find(type).is(Form.ARRAY), leaf.oid(), leaf.form(), new Labels(leaf.labels()), askedAt);
    }

    boolean number() {
        return form == Form.NUMBER;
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
