package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.text.TextCache;
import dev.enlist.tx.spi.wire.TextSettings;
import io.netty.util.AttributeKey;
import io.r2dbc.spi.R2dbcException;
import java.util.Collections;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** What the server has said of each text, for all the connections of one factory. */
final class KnownTypes {

    /** A mismatch of types, no or several operators or functions for them, and no type or two for a parameter. */
    private static final Set<String> MISFITS = Set.of("42804", "42846", "42883", "42725", "42P18", "42P08");

    /** For one text that is bound with values of different kinds. */
    private static final int MOST_TYPINGS = 16;

    private static final AttributeKey<KnownTypes> KEY =
            AttributeKey.valueOf(KnownTypes.class, "types@" + System.identityHashCode(KnownTypes.class));

    /** Set on a session whose names may mean other tables than they do to the rest. */
    private static final AttributeKey<String> APART =
            AttributeKey.valueOf(KnownTypes.class, "apart@" + System.identityHashCode(KnownTypes.class));

    private static final AtomicLong SET_APART = new AtomicLong();
    private static final Map<Object, KnownTypes> BY_FACTORY = Collections.synchronizedMap(new WeakHashMap<>());

    private volatile TextCache<CopyOnWriteArrayList<Typing>> texts = empty();

    private KnownTypes() {}

    static KnownTypes of(DriverSession session) {
        KnownTypes known = session.attributes.attr(KEY).get();
        if (known == null) {
            known = BY_FACTORY.computeIfAbsent(session.origin, origin -> new KnownTypes());
            session.attributes.attr(KEY).set(known);
        }
        return known;
    }

    /** @param anew whether what the session has learnt apart so far is void too */
    static void setApart(DriverSession session, boolean anew) {
        if (anew || !session.attributes.hasAttr(APART)) {
            session.attributes.attr(APART).set("\0" + SET_APART.incrementAndGet());
        }
    }

    static boolean isMisfit(@Nullable R2dbcException error) {
        return error != null && MISFITS.contains(String.valueOf(error.getSqlState()));
    }

    private static TextCache<CopyOnWriteArrayList<Typing>> empty() {
        return new TextCache<>(1 << 22, typings -> 512);
    }

    @Nullable
    Typing find(BoundSql bound, TextSettings settings, DriverSession session) {
        for (Typing typing : typingsOf(bound, settings, session)) {
            if (typing.fits(bound, session.userCodecs())) {
                return typing;
            }
        }
        return null;
    }

    Mono<Typing> learn(BoundSql bound, TextSettings settings, DriverSession session) {
        CopyOnWriteArrayList<Typing> typings = typingsOf(bound, settings, session);
        return Mono.defer(() -> Typing.learn(bound, session)).doOnNext(learnt -> {
            typings.add(0, learnt);
            typings.removeIf(older -> typings.indexOf(older) >= MOST_TYPINGS);
        });
    }

    private CopyOnWriteArrayList<Typing> typingsOf(BoundSql bound, TextSettings settings, DriverSession session) {
        String key = settings.label(bound.sql());
        return texts.get(
                session.attributes.hasAttr(APART)
                        ? key + session.attributes.attr(APART).get()
                        : key,
                "",
                (text, none) -> new CopyOnWriteArrayList<>());
    }

    void clear() {
        texts = empty();
    }
}
