package dev.enlist.sql.internal.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.internal.types.WriteBuffer;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.spi.wire.TextSettings;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** What a connection keeps prepared, and what it closes. */
class StatementCacheRulesTest {

    private static final int[] TYPED = {Oid.INT4};
    private static final int[] INFERRED = {Oid.UNSPECIFIED};

    private final AtomicInteger schemaVersion = new AtomicInteger();
    private final StatementCache cache = new StatementCache(2, schemaVersion);

    private ParsedStatement add(String sql, int[] types) {
        cache.beginFlight(new WriteBuffer());
        ParsedStatement added = cache.add(sql, types, TextSettings.NONE, "");
        added.parsed = true;
        return added;
    }

    private ParsedStatement find(String sql, int[] types) {
        return cache.find(sql, types, TextSettings.NONE);
    }

    @Test
    void theLeastRecentlyUsedIsClosedWithTheNextFlight() {
        ParsedStatement first = add("first", TYPED);
        ParsedStatement second = add("second", TYPED);
        assertThat(find("first", TYPED)).isSameAs(first);

        add("third", TYPED);

        WriteBuffer next = new WriteBuffer();
        cache.beginFlight(next);
        assertThat(next.take()).containsSequence(second.name);
        assertThat(find("second", TYPED)).isNull();
        assertThat(find("first", TYPED)).isSameAs(first);
    }

    @Test
    void aFlightNamesNoMoreThanTheCacheHolds() {
        cache.add("first", TYPED, TextSettings.NONE, "");
        cache.add("second", TYPED, TextSettings.NONE, "");

        assertThat(cache.add("third", TYPED, TextSettings.NONE, "").name).isSameAs(ParsedStatement.UNNAMED);
    }

    @Test
    void otherTypesOrSettingsMakeAnotherStatement() {
        add("text", TYPED);

        assertThat(find("text", new int[] {Oid.INT8})).isNull();
        assertThat(cache.find("text", TYPED, TextSettings.NONE.with("role", "app")))
                .isNull();
    }

    @Test
    void aParseThatTheServerSkippedIsForgotten() {
        ParsedStatement answered = add("answered", TYPED);
        add("skipped", TYPED).parsed = false;

        cache.dropUnanswered();

        assertThat(find("answered", TYPED)).isSameAs(answered);
        assertThat(find("skipped", TYPED)).isNull();
    }

    @Test
    void aSchemaChangeCountsOnlyInItsDatabase() {
        ParsedStatement inferred = add("inferred", INFERRED);

        new StatementCache(2, new AtomicInteger()).schemaChanged();
        assertThat(find("inferred", INFERRED)).isSameAs(inferred);

        new StatementCache(2, schemaVersion).schemaChanged();
        assertThat(find("inferred", INFERRED)).isNull();
    }
}
