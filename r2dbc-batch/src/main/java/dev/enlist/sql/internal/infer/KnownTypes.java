package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.tx.internal.source.FactoryState;
import dev.enlist.tx.internal.text.TextCache;
import dev.enlist.tx.spi.wire.TextSettings;
import io.netty.util.AttributeKey;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** What the server has said of each text and type, for all the connections of one factory. */
final class KnownTypes {

    /** The size in bytes of one cache generation. Each cache holds two generations. */
    private static final long GENERATION = 1 << 22;

    /** The most typings kept for one text, which needs several if it is bound with values of different kinds. */
    private static final int MOST_TYPINGS = 64;

    private static final AttributeKey<KnownTypes> KEY =
            AttributeKey.valueOf(KnownTypes.class, "types@" + System.identityHashCode(KnownTypes.class));

    /** A suffix for the cache keys of a session in which a name may mean another table than in other sessions. */
    private static final AttributeKey<String> APART =
            AttributeKey.valueOf(KnownTypes.class, "apart@" + System.identityHashCode(KnownTypes.class));

    private static final AtomicLong SET_APART = new AtomicLong();

    final Trust trust = new Trust();
    final TextCache<Catalogs.Described> described = new TextCache<>(GENERATION, Catalogs.Described::weight);

    final TextCache<JsonPlaces> jsonPlaces = new TextCache<>(GENERATION, JsonPlaces::weight);
    private final TextCache<TypeFacts> types = new TextCache<>(GENERATION, TypeFacts::weight);
    private volatile TextCache<List<Typing>> texts = empty();

    private KnownTypes() {}

    static KnownTypes of(DriverSession session) {
        KnownTypes known = session.attributes.attr(KEY).get();
        if (known == null) {
            known = FactoryState.of(session.origin).part(KnownTypes.class, KnownTypes::new);
            session.attributes.attr(KEY).set(known);
        }
        return known;
    }

    /**
     * Gives the session cache keys of its own, so that it shares no typings with other sessions.
     *
     * @param anew whether to also abandon what the session has already learnt under keys of its own
     */
    static void setApart(DriverSession session, boolean anew) {
        if (anew || !session.attributes.hasAttr(APART)) {
            session.attributes.attr(APART).set("\0" + SET_APART.incrementAndGet());
        }
    }

    /** The cache key of a text. It includes the settings and the session's suffix, which affect what the text means. */
    static String keyOf(String sql, TextSettings settings, DriverSession session) {
        String key = settings.label(sql);
        return session.attributes.hasAttr(APART)
                ? key + session.attributes.attr(APART).get()
                : key;
    }

    private static TextCache<List<Typing>> empty() {
        return new TextCache<>(
                GENERATION,
                typings -> typings.stream().mapToLong(Typing::weight).sum());
    }

    /** The typings remembered under the key, oldest first. */
    List<Typing> typings(String key) {
        return Objects.requireNonNullElse(texts.find(key), List.of());
    }

    void remember(String key, Typing typing) {
        List<Typing> all = new ArrayList<>(typings(key));
        all.removeIf(older -> older.isWrong() || Arrays.equals(older.samples, typing.samples));
        all.add(typing);
        texts.put(key, List.copyOf(all.subList(Math.max(0, all.size() - MOST_TYPINGS), all.size())));
    }

    @Nullable
    TypeFacts factsOf(int type) {
        return types.find(Integer.toString(type));
    }

    void remember(int type, TypeFacts facts) {
        types.put(Integer.toString(type), facts);
    }

    void clear() {
        texts = empty();
        trust.doubt();
    }
}
