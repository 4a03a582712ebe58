// Writes docs/api.md from the doc comments. With --check it fails if that page is out of date, and writes nothing.
import { readFileSync, writeFileSync } from 'node:fs';
import ts from 'typescript';
import { readExports } from './exports.js';

const PAGE = new URL('../../docs/api.md', import.meta.url);
/** A longer type says less than its comment does. */
const LONGEST_TYPE = 100;

const { checker, entries } = readExports();
const exported = new Set(entries.flatMap(({ symbols }) => symbols));

const oneLine = (text) => text.replace(/\s+/g, ' ').trim();
const code = (text) => `\`${text}\``;
const link = (name) => `[${code(name)}](#${name.toLowerCase()})`;
const isValue = (symbol) => Boolean(symbol.flags & ts.SymbolFlags.Value);

const isOurs = ({ declarations }) =>
  declarations?.every((node) => !/\/node_modules\/(typescript|@types)\//.test(node.getSourceFile().fileName));

/** The comment of the first declaration: overloads share it. */
function commentOf({ declarations }) {
  const [comment] = declarations.flatMap((node) => ts.getJSDocCommentsAndTags(node).filter(ts.isJSDoc));
  const thrown = comment?.tags?.filter(({ tagName }) => tagName.text === 'throws') ?? [];
  const parts = [comment?.comment, ...thrown.map((tag) => `Throws ${ts.getTextOfJSDocComment(tag.comment)}`)];
  return oneLine(parts.map((part) => ts.getTextOfJSDocComment(part) ?? '').join(' '));
}

function typeText(node) {
  const text = oneLine(node.getText().replace(/\/\*\*.*?\*\/|\breadonly /gs, ''));
  return text.replace(/ \| undefined$/, '').replace(/; }/g, ' }');
}

/** A type as a user writes it: the names in a choice are spelt out, and so are the keys of an unexported record. */
function spell(node) {
  const type = checker.getNonNullableType(checker.getTypeFromTypeNode(node));
  const variants = type.isUnion() ? type.types : [type];
  const names = variants.filter((variant) => variant.isStringLiteral()).map(({ value }) => `'${value}'`);
  if (names.length > 0) {
    const others = variants.filter((variant) => !variant.isStringLiteral()).map(sketch);
    return [...names.sort(), ...new Set(others)].join(' | ');
  }
  if (ts.isTypeReferenceNode(node) && type.isClassOrInterface() && !exported.has(type.symbol) && isOurs(type.symbol))
    return sketch(type);
  const text = typeText(node);
  return text.length <= LONGEST_TYPE ? text : undefined;
}

function sketch(type) {
  const [signature] = type.getCallSignatures();
  if (signature) return `${callOf('', signature.declaration)} => …`;
  const keys = type.getProperties().map(({ name }) => name);
  return keys.includes('name') ? '{ name, …parameters }' : `{ ${keys.join(', ')} }`;
}

const isOptional = (node) => (node.questionToken ? '?' : '');
const callOf = (name, { parameters }) =>
  `${name}(${parameters.map((p) => p.name.getText() + isOptional(p)).join(', ')})`;

/** The exported types that a signature mentions. */
function typesIn(node, found = new Set()) {
  if (ts.isTypeReferenceNode(node)) {
    const symbol = checker.getSymbolAtLocation(node.typeName);
    const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    if (exported.has(target)) found.add(target.name);
  }
  ts.forEachChild(node, (child) => void typesIn(child, found));
  return found;
}

/** The export in whose declaration a member stands. One that several types inherit is described under the first. */
function ownerOf({ declarations }) {
  const statement = ts.findAncestor(declarations[0], (node) => ts.isSourceFile(node.parent));
  const inherits = (symbol) =>
    ts.isInterfaceDeclaration(symbol.declarations[0]) &&
    membersOf(symbol).some((member) => member.declarations[0] === declarations[0]);
  return [...exported].find((symbol) => symbol.declarations.includes(statement)) ?? [...exported].find(inherits);
}

/** The public members of a type, of all its variants if it is a union, and a class's static ones first. */
function membersOf(symbol) {
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const variants = type.isUnion() ? type.types : [type];
  if (!variants.every(({ flags }) => flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) return [];
  if (symbol.flags & ts.SymbolFlags.Class) variants.unshift(checker.getTypeOfSymbol(symbol));
  const members = new Map();
  for (const member of variants.flatMap((variant) => checker.getPropertiesOfType(variant))) {
    if (isOurs(member) && /^[a-z]/i.test(member.name) && !members.has(member.name)) members.set(member.name, member);
  }
  return [...members.values()];
}

function memberLine(member, owner, hasVariants) {
  const [node] = member.declarations;
  const isStatic = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Static;
  const name = `${isStatic ? `${owner.name}.` : ''}${member.name}${isOptional(node)}`;
  // In a union the member's type depends on the variant.
  const type = !hasVariants && node.type && !node.parameters && spell(node.type);
  const head = node.parameters ? callOf(name, node) : type ? `${name}: ${type}` : name;
  return `- ${code(head)} ${commentOf(member)}`.trimEnd();
}

function describeType(symbol) {
  const [node] = symbol.declarations;
  const members = membersOf(symbol);
  const groups = new Map([[symbol, []]]);
  for (const member of members) {
    const owner = ownerOf(member) ?? symbol;
    groups.set(owner, [...(groups.get(owner) ?? []), member]);
  }
  const own = groups.get(symbol);
  groups.delete(symbol);
  // A type that is looked up by a name has other members for each.
  const isOpen = ts.isTypeAliasDeclaration(node) && /\[\w+\]/.test(node.type.getText());
  if (isOpen) return [commentOf(symbol)];
  if (
    ts.isTypeAliasDeclaration(node) &&
    (members.length === 0 || (ts.isUnionTypeNode(node.type) && typesIn(node.type).size > 2))
  ) {
    const text = spell(node.type);
    return [commentOf(symbol), text && code(text)];
  }
  const hasVariants = checker.getDeclaredTypeOfSymbol(symbol).isUnion();
  const inherited = [...groups].map(
    ([owner, list]) => `- As in ${link(owner.name)}: ${list.map(({ name }) => code(name)).join(', ')}.`,
  );
  return [
    commentOf(symbol),
    [...own.map((member) => memberLine(member, symbol, hasVariants)), ...inherited].join('\n'),
  ];
}

function describe(symbol) {
  const [node] = symbol.declarations;
  if (ts.isVariableDeclaration(node)) return [commentOf(symbol)];
  if (!ts.isFunctionDeclaration(node)) return describeType(symbol);
  const types = symbol.declarations.reduce((found, overload) => typesIn(overload, found), new Set());
  const see = types.size > 0 ? ` Types: ${[...types].map(link).join(', ')}.` : '';
  return [`${code(callOf(symbol.name, node))} ${commentOf(symbol)}${see}`];
}

const bare = [...exported].filter((symbol) => !commentOf(symbol));
if (bare.length > 0) {
  console.error(`These exports have no doc comment: ${bare.map(({ name }) => name).join(', ')}`);
  process.exit(1);
}

const paragraphs = [
  '# API reference',
  'Every export, from its doc comment: `npm run docs:api` writes this page. [The library](library.md) explains the calls.',
  ...entries.flatMap(({ name, symbols }) => [
    `## ${code(name)}`,
    ...[...symbols.filter(isValue), ...symbols.filter((symbol) => !isValue(symbol))].flatMap((symbol) => [
      `### ${symbol.name}`,
      ...describe(symbol),
    ]),
  ]),
];
const text = `${paragraphs.filter(Boolean).join('\n\n')}\n`;

if (!process.argv.includes('--check')) writeFileSync(PAGE, text);
else if (readFileSync(PAGE, 'utf8') !== text) {
  console.error('docs/api.md is out of date; run `npm run docs:api`');
  process.exit(1);
}
