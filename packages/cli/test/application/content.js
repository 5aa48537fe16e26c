import { DataTypes, Op } from 'sequelize';
import { eachFound, idShownAs, shownAs, virtual } from './attributes.js';

const { BOOLEAN, ENUM, INTEGER, JSON: JSON_TYPE, STRING, TEXT, VIRTUAL } = DataTypes;

export default function content(sequelize) {
  sequelize.define('Channel', { name: STRING, listed: BOOLEAN });
  sequelize.define('Post', {
    ...idShownAs((id) => Buffer.from(`Post:${id}`).toString('base64')),
    title: STRING,
    status: ENUM('draft', 'live', 'in review'),
    ...shownAs('layout', TEXT, (text) => ({ name: text })),
    ...shownAs('UserId', INTEGER, (id) => `usr_${id}`),
    path: virtual(STRING, (post) => `/${post.Channel.name}/${post.id}`),
  });
  sequelize.define('PostStatus', { note: STRING });
  sequelize.define('Video', {
    ...idShownAs((id) => (id * 1).toString(36)),
    title: STRING,
    ...shownAs('seconds', INTEGER, (seconds) => `${seconds}s`),
    languages: virtual(undefined, (video) => video.Captions.map(({ language }) => language).sort()),
  });
  sequelize.define('Caption', { language: STRING });
  sequelize.define('Image', { url: STRING, meta: JSON_TYPE });
  sequelize.define(
    'Comment',
    {
      body: TEXT,
      commentableId: INTEGER,
      commentableType: ENUM('post', 'video', 'image'),
      about: VIRTUAL(STRING),
    },
    {
      hooks: {
        afterFind: eachFound(async (comment) => {
          const image = comment.commentableType === 'image' && (await comment.getImage());
          comment.about = image ? image.url : null;
        }),
      },
    },
  );
  sequelize.define('Tag', { label: STRING, __v: INTEGER, 名前: STRING });
  sequelize.define('Tagging', {
    id: { type: INTEGER, primaryKey: true },
    tagId: INTEGER,
    taggableId: INTEGER,
    taggableType: ENUM('post', 'video'),
  });
  sequelize.define('Reaction', { emoji: STRING, subjectType: ENUM('Post', 'Comment'), subjectId: INTEGER });
  sequelize.define('Series', { title: STRING, episodeCount: virtual(INTEGER, (row) => row.Episodes.length) });
  sequelize.define('Episode', { position: INTEGER });
  sequelize.define('News', { headline: STRING, category: STRING });
  sequelize.define('Category', { name: STRING, depth: INTEGER });

  return (models) => {
    const { Channel, Post, Video, Caption, Image, Comment, Tag, Tagging, Reaction, User } = models;
    const { Series, Episode, News, Category } = models;
    Channel.hasMany(Post);
    Post.belongsTo(Channel);
    Post.belongsTo(User);
    User.hasMany(Post);
    Post.hasMany(models.PostStatus, { as: 'history' });
    Video.hasMany(Caption);
    Caption.belongsTo(Video);
    Comment.belongsTo(User);
    for (const model of [Post, Video, Image]) {
      const link = { foreignKey: 'commentableId', constraints: false };
      model.hasMany(Comment, { ...link, scope: { commentableType: model.name.toLowerCase() } });
      Comment.belongsTo(model, link);
    }
    for (const model of [Post, Video]) {
      const through = () => ({
        model: Tagging,
        unique: false,
        scope: { taggableType: model.name.toLowerCase() },
      });
      model.belongsToMany(Tag, {
        through: through(),
        foreignKey: 'taggableId',
        otherKey: 'tagId',
        constraints: false,
      });
      Tag.belongsToMany(model, {
        through: through(),
        foreignKey: 'tagId',
        otherKey: 'taggableId',
        constraints: false,
      });
    }
    for (const model of [Post, Comment])
      model.hasMany(Reaction, {
        foreignKey: 'subjectId',
        constraints: false,
        scope: { subjectType: model.name },
      });
    Series.hasMany(Episode);
    Episode.belongsTo(Series);
    Episode.belongsTo(Video);
    News.belongsTo(Category, { foreignKey: { allowNull: false } });
    Category.belongsTo(Category, { as: 'parent', constraints: false });
    Category.hasMany(News, { foreignKey: { allowNull: false } });

    const scope = (model, options) => model.addScope('defaultScope', options, { override: true });
    scope(Post, {
      where: { status: { [Op.ne]: 'draft' } },
      include: [{ model: Channel, where: { listed: true } }],
    });
    scope(Video, { include: [Caption] });
    scope(Series, { include: [{ model: Episode, separate: true }] });
    scope(News, { include: [Category], order: [[Category, 'name', 'DESC'], 'id'] });
    scope(Reaction, { order: sequelize.literal('emoji DESC') });
    scope(models.PostStatus, { attributes: ['id', 'note', 'PostId'] });
  };
}
