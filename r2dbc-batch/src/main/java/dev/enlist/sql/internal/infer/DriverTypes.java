package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.FreshParse;
import dev.enlist.sql.internal.driver.OfType;
import dev.enlist.sql.internal.driver.ParameterWriter;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.spi.wire.TextSettings;
import io.netty.util.AttributeKey;
import io.r2dbc.spi.Parameter;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Applies the rule of {@link InferredTypes} to the statements that one connection runs through the driver. Only the
 * connection's current borrower uses this object.
 */
public final class DriverTypes {

    /**
     * A statement as it is to be run.
     *
     * @param fresh set if the driver must parse it anew
     * @param assumesTypes whether it has the types that were inferred for an earlier execution
     */
    public record Execution(BoundSql bound, @Nullable FreshParse fresh, boolean assumesTypes) {}

    private static final int CAPACITY = 256;

    private static final AttributeKey<DriverTypes> KEY =
            AttributeKey.valueOf(DriverTypes.class, "inferred@" + System.identityHashCode(DriverTypes.class));

    private final DriverSession session;
    private final ParameterWriter writer;
    private final Trust trust;
    private final InferredTypes.Cache<List<Object>> cache = new InferredTypes.Cache<>(CAPACITY);

    private DriverTypes(DriverSession session) {
        this.session = session;
        this.writer = new ParameterWriter(session);
        this.trust = Trust.of(session);
    }

    public static DriverTypes of(DriverSession session) {
        DriverTypes types = session.attributes.attr(KEY).get();
        if (types == null) {
            types = new DriverTypes(session);
            session.attributes.attr(KEY).set(types);
        }
        return types;
    }

    /**
     * Decides how to run a statement. Its values must already be in the form to send, and its text must already be
     * labelled with its settings.
     */
    public Execution plan(BoundSql bound, boolean mayWrite) {
        List<Object> key = keyOf(bound);
        if (bound.sql().length() > InferredTypes.LONGEST_TEXT) {
            return new Execution(bound, new FreshParse(null), false);
        } else if (key == null || session.isUnprepared()) {
            return new Execution(bound, null, false);
        }
        InferredTypes inferred = cache.get(key);
        int[] types = inferred.trusted(trust);
        if (types == null) {
            inferred.ask();
            return new Execution(bound, new FreshParse(inferred::described), false);
        } else if (mayWrite && !InferredTypes.keepWhole(bound.sql(), types, bound.values())) {
            return new Execution(bound, new FreshParse(null), false);
        }
        @Nullable Object[] values = bound.values().clone();
        Arrays.setAll(values, i -> isUntyped(bound, i) ? new OfType(types[i], Kind.textOf(values[i])) : values[i]);
        return new Execution(bound.with(bound.sql(), values), null, true);
    }

    /** The statement's key in the cache, or null if no value is untyped. */
    private @Nullable List<Object> keyOf(BoundSql bound) {
        @Nullable Object[] values = bound.values();
        int first = 0;
        while (first < values.length && !isUntyped(bound, first)) {
            first++;
        }
        if (first == values.length) {
            return null;
        }
        List<Object> key = new ArrayList<>(values.length + 1);
        key.add(KnownTypes.keyOf(bound.sql(), TextSettings.NONE, session));
        for (int i = 0; i < values.length; i++) {
            if (values[i] instanceof OfType typed) {
                key.add(typed.type());
            } else if (values[i] instanceof Parameter parameter) {
                key.add(parameter.getType());
            } else {
                key.add(isUntyped(bound, i) ? Untyped.class : Kind.classOf(values[i]));
            }
        }
        return key;
    }

    private boolean isUntyped(BoundSql bound, int index) {
        Object value = bound.values()[index];
        return value == null
                || value instanceof Untyped
                || (value instanceof TypedNull && writer.typeOf(bound, index) == Oid.UNSPECIFIED);
    }
}
