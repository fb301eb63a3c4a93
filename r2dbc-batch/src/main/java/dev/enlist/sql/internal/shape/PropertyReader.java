package dev.enlist.sql.internal.shape;

import dev.enlist.tx.internal.row.Coercions;
import dev.enlist.tx.internal.row.FieldNames;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodType;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads the properties of one class: a record's components, or else its getters and the fields that have none. */
public final class PropertyReader {

    private static final ClassValue<PropertyReader> CACHE = new ClassValue<>() {
        @Override
        protected PropertyReader computeValue(Class<?> type) {
            return new PropertyReader(type.isRecord() ? components(type) : properties(type));
        }
    };

    /** One property. Its type is as declared, and may contain type variables. */
    public record Getter(String name, Type type, MethodHandle handle) {

        public Getter {
            handle = handle.asType(MethodType.methodType(Object.class, Object.class));
        }

        public @Nullable Object get(Object owner) {
            try {
                return (Object) handle.invokeExact(owner);
            } catch (Throwable thrown) {
                throw Handles.<RuntimeException>rethrow(thrown);
            }
        }
    }

    private final List<Getter> getters;
    private final Map<String, Getter> byName = new LinkedHashMap<>();

    private PropertyReader(List<Getter> getters) {
        this.getters = getters;
        getters.forEach(getter -> byName.put(getter.name(), getter));
        getters.forEach(getter -> byName.putIfAbsent(FieldNames.fold(getter.name()), getter));
    }

    public static PropertyReader of(Class<?> type) {
        return CACHE.get(type);
    }

    public List<Getter> getters() {
        return getters;
    }

    /** Finds a property by its exact name, or else ignoring case and underscores, as columns are matched. */
    @Nullable
    public Getter find(String name) {
        Getter exact = byName.get(name);
        return exact != null ? exact : byName.get(FieldNames.fold(name));
    }

    private static List<Getter> components(Class<?> type) {
        return Arrays.stream(type.getRecordComponents())
                .map(each -> new Getter(each.getName(), each.getGenericType(), Handles.of(each.getAccessor())))
                .toList();
    }

    private static List<Getter> properties(Class<?> type) {
        Map<String, Method> methods = getterMethods(type);
        Map<String, Getter> all = new LinkedHashMap<>();
        for (Field field : BeanProperties.fields(type)) {
            // A property is spelled as its field is: getURL() reads url, and in Kotlin isActive() reads isActive.
            String name = field.getName();
            Method method = methods.remove(FieldNames.fold(name));
            if (method == null) {
                method = methods.get(FieldNames.fold(BeanProperties.withoutIs(name, field.getType())));
            }
            if (method != null) {
                all.putIfAbsent(name, getter(name, method));
            } else if (!Modifier.isTransient(field.getModifiers()) && field.trySetAccessible()) {
                all.putIfAbsent(name, new Getter(name, field.getGenericType(), Handles.getter(field)));
            }
        }
        methods.values().forEach(method -> all.putIfAbsent(nameOf(method), getter(nameOf(method), method)));
        return List.copyOf(all.values());
    }

    private static Getter getter(String name, Method method) {
        return new Getter(name, method.getGenericReturnType(), Handles.of(method));
    }

    private static Map<String, Method> getterMethods(Class<?> type) {
        List<Method> methods = new ArrayList<>(List.of(type.getMethods()));
        methods.sort(Comparator.comparing(Method::isBridge).thenComparing(Method::toString));
        Map<String, Method> getters = new LinkedHashMap<>();
        for (Method method : methods) {
            if (isGetter(method)) {
                getters.putIfAbsent(FieldNames.fold(nameOf(method)), method);
            }
        }
        return getters;
    }

    private static boolean isGetter(Method method) {
        Class<?> result = method.getReturnType();
        return method.getParameterCount() == 0
                && result != void.class
                && !Modifier.isStatic(method.getModifiers())
                && !Types.isPlatform(method.getDeclaringClass())
                && method.getName()
                        .matches(Coercions.boxed(result) == Boolean.class ? "(get|is)\\p{Lu}.*" : "get\\p{Lu}.*");
    }

    private static String nameOf(Method getter) {
        return BeanProperties.propertyName(getter, getter.getName().startsWith("is") ? 2 : 3);
    }
}
