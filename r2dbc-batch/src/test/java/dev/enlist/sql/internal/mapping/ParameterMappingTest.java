package dev.enlist.sql.internal.mapping;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.internal.shape.ColumnNames;
import dev.enlist.sql.internal.shape.RecordReader;
import dev.enlist.sql.internal.types.Untyped;
import java.time.DayOfWeek;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;

class ParameterMappingTest {

    private enum Mood {
        HAPPY {},
        SAD
    }

    private interface Id {}

    private record OrderId(long value) implements Id {}

    private record OtherId() implements Id {}

    @Test
    void whatADriverCanBindIsLeftAlone() {
        for (Object value : List.of("a", 1L, DayOfWeek.MONDAY, new int[1], new String[] {"a", null}, List.of(1))) {
            assertThat(Mappers.DEFAULT.toParameter(value)).isSameAs(value);
        }
    }

    @Test
    void optionalsAreUnwrappedAndEnumsGoByName() {
        assertThat(Mappers.DEFAULT.toParameter(Optional.empty())).isNull();
        assertThat(Mappers.DEFAULT.toParameter(OptionalInt.empty())).isNull();
        assertThat(Mappers.DEFAULT.toParameter(OptionalLong.of(2))).isEqualTo(2L);
        assertThat(Mappers.DEFAULT.toParameter(Optional.of(Mood.HAPPY))).isEqualTo(new Untyped("HAPPY"));
    }

    @Test
    void arraysAndCollectionsAreConvertedByElement() {
        assertThat(Mappers.DEFAULT.toParameter(Arrays.asList("a", null, Mood.SAD, Optional.empty())))
                .isEqualTo(Arrays.asList("a", null, new Untyped("SAD"), null));
        assertThat(Mappers.DEFAULT.toParameter(new Mood[][] {{Mood.SAD}, {null}}))
                .isInstanceOf(Untyped[][].class)
                .isEqualTo(new Untyped[][] {{new Untyped("SAD")}, {null}});
        assertThat(Mappers.DEFAULT.toParameter(new Mood[0])).isInstanceOf(Untyped[].class);
    }

    @Test
    void theWriterForTheNearestTypeAppliesOnce() {
        Mappers mappers = Mappers.DEFAULT
                .withWriter(OrderId.class, OrderId::value)
                .withWriter(Id.class, id -> "other")
                .withWriter(String.class, text -> text + "!")
                .withWriter(Mood.class, Mood::ordinal);

        assertThat(mappers.toParameter(List.of(new OrderId(7), new OtherId(), "a", Mood.HAPPY)))
                .isEqualTo(List.of(7L, "other", "a!", 0));
        assertThat(mappers.toParameter(new OrderId[] {new OrderId(7)})).isInstanceOf(Long[].class);
        assertThat(Mappers.DEFAULT.toParameter("a")).isEqualTo("a");
    }

    @Test
    void aRecordIsReadInDeclaredOrder() {
        record Local(int customerId, String httpURLPath, String line1, String homeURL) {}
        RecordReader reader = RecordReader.of(Local.class);
        Local value = new Local(7, null, "a", "b");

        assertThat(reader).isSameAs(RecordReader.of(Local.class));
        assertThat(reader.names()).containsExactly("customerId", "httpURLPath", "line1", "homeURL");
        assertThat(reader.names().stream().map(ColumnNames::snakeCase))
                .containsExactly("customer_id", "http_url_path", "line1", "home_url");
        assertThat(reader.type(0)).isEqualTo(int.class);
        assertThat(reader.get(value, 0)).isEqualTo(7);
        assertThat(reader.get(value, 1)).isNull();
    }
}
