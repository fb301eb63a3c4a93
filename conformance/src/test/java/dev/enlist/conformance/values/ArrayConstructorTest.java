package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;

class ArrayConstructorTest extends OnBothPaths {

    private static final List<String> TAGS = List.of("a", "b");

    record Post(int id, List<String> tags) {}

    private String text(String expression, Object tags) {
        return await(db.sql("select (" + expression + ")::text")
                .bind("tags", tags)
                .mapTo(String.class)
                .one());
    }

    @Test
    void aCollectionGivesTheElements() {
        assertThat(text("array[:tags]", TAGS)).isEqualTo("{a,b}");
        assertThat(text("ARRAY /* c */ [ :tags ]::text[]", Set.of("a,b"))).isEqualTo("{\"a,b\"}");
        assertThat(text("(array[:tags])[2]", List.of(4, 5))).isEqualTo("5");
        assertThat(text("array[:tags]::int[]", List.of())).isEqualTo("{}");
        assertThat(text("array[:tags]::text[]", List.of(Kinds.Mood.SAD))).isEqualTo("{SAD}");
        assertThat(text(
                        "99999 = any(array[:tags])",
                        IntStream.range(0, 100_000).boxed().toList()))
                .isEqualTo("true");
    }

    @Test
    void soItDoesBeforeACastToAnElementsType() {
        assertThat(text("array[:tags::text]", TAGS)).isEqualTo("{a,b}");
        assertThat(text("array[:tags::text, 'c']", TAGS)).isEqualTo("{a,b,c}");
        assertThat(text("array[:tags::text[]]", TAGS)).isEqualTo("{{a,b}}");
    }

    @Test
    void itCanStandAmongOtherElements() {
        assertThat(text("array['x', :tags, 'y', :tags]", TAGS)).isEqualTo("{x,a,b,y,a,b}");
        assertThat(text("array[[:tags], ['c', 'd']]", TAGS)).isEqualTo("{{a,b},{c,d}}");
        assertThat(text("array[array[:tags], array[:tags]]", TAGS)).isEqualTo("{{a,b},{a,b}}");
        assertThat(failureOf(db.sql("select array['x', :tags]")
                        .bind("tags", List.of())
                        .update()))
                .hasMessageContainingAll(":tags", "empty", "||");
    }

    @Test
    void anythingElseIsStillOneElement() {
        assertThat(text("array[:tags]", "a")).isEqualTo("{a}");
        assertThat(text("array[:tags]", new String[] {"a", "b"})).isEqualTo("{{a,b}}");
        assertThat(text("array[cardinality(:tags), array_position(:tags, 'b')]", TAGS))
                .isEqualTo("{2,2}");
        assertThat(text("array[coalesce(null, :tags, null)]", TAGS)).isEqualTo("{{a,b}}");
    }

    @Test
    void updateEachDoesTheSame() {
        pg.execute("create table post (id int, tags text[])");

        await(db.sql("insert into post values (:id, array[:tags])")
                .updateEach(Flux.just(new Post(1, TAGS), new Post(2, List.of()), new Post(3, List.of("c")))));
        await(db.sql("insert into post values (:id, array[:shared])")
                .bind("shared", TAGS)
                .updateEach(Flux.just(new Post(4, List.of()))));

        assertThat(pg.queryList("select tags::text from post order by id", String.class))
                .containsExactly("{a,b}", "{}", "{c}", "{a,b}");
    }
}
